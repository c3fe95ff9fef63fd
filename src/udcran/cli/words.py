"""Put back together a value that the shell split at a space: `--power 24 dBm`, `--near 52, 0.1`."""

import re
from pathlib import Path

_UNIT = re.compile(
    r"(dB[miW]?(/Hz)?|[kMGT]?(Hz|bps|bit/s)|bit/s/Hz|[umk]?W|k?m|[um]?s|min|km/h|m/s|mm/h|%)(,.*)?",
    re.IGNORECASE,
)


def rejoined(words: list[str]) -> list[str]:
    """The words, with each flag's value in one. The name of a file is never taken for a part."""
    joined: list[str] = []
    for word in words:
        if _ends_with_value(joined) and _goes_on(joined[-1], word) and not Path(word).is_file():
            joined[-1] += word
        else:
            joined.append(word)
    return joined


def _ends_with_value(words: list[str]) -> bool:
    return len(words) > 1 and (words[-2].startswith("--") or bool(re.match("--.+=", words[-1])))


def _goes_on(value: str, word: str) -> bool:
    if value.endswith(","):
        return not re.match("-[-a-z]", word)
    return value[-1:].isdecimal() and bool(_UNIT.fullmatch(word))
