"""What the headers of a table of channels say: which axis, or which kind of value."""

import re

from udcran.files.tables import header_key

_USER = "user|ue|rx|receiver|terminal|ut|ms|mobile|device"
_RRH = (
    "rrh|head|radiohead|remoteradiohead|ap|accesspoint|bs|basestation|tx|transmitter|site|cell"
    "|sector|ru|rru|gnb|enb|trp"
)
_FREQUENCY = "(?:carrier|frequency|freq|f)(?:[kmg]?hz)?"
_AXES = {
    "user": f"{_USER}|k",
    "rrh": f"{_RRH}|m",
    "subchannel": f"subchannel|subcarrier|subband|sc|rb|prb|resourceblock|tone|n|{_FREQUENCY}",
    "user-antenna": f"(?:{_USER})ant(?:enna)?",
    "rrh-antenna": f"(?:{_RRH})ant(?:enna)?",
    "time": "(?:time|t)(?:step|slot|m?s)?|slot|tti|symbol",
    "draw": "draw|reali[sz]ation|drop|batch|sample|trial|snapshot",
}
_NUMBERING = "s?(?:id|idx|index|name|label|no|nr|num|number)?"
_CHANNEL = "(?:h|g|channel|chan|cfr|gain|coefficient|coeff|value)?"
_PARTS = {"real": "re|real|realpart", "imag": "im|imag|imaginary|imagpart|imaginarypart"}
_GAIN = (
    "gain|loss|attenuation|power|amp|mag|abs|beta|value|channel|cfr|coeff|^(?:pl|pg|h|g)?2?(?:db)?$"
)
# Levels and ratios to noise are not gains, although they are in decibels.
_NOT_A_GAIN = (
    "dbm|dbw|dbi|snr|sinr|rsrp|rssi|noise|antenna|shadow|txpower|power(?:m?w)$|^power(?:budget|max)"
)


def axis_of(label: str) -> str | None:
    """The axis that a column with this header counts along."""
    key = header_key(label)
    found = (axis for axis, words in _AXES.items() if re.fullmatch(f"(?:{words}){_NUMBERING}", key))
    return next(found, None)


def is_frequency(label: str) -> bool:
    return bool(re.fullmatch(_FREQUENCY, header_key(label)))


def axis_of_member(label: str) -> str | None:
    """Whether a name such as UE3 or AP_12 is a user's or a radio head's."""
    key = header_key(label)
    if re.fullmatch(rf"(?:{_USER})\d+", key):
        return "user"
    return "rrh" if re.fullmatch(rf"(?:{_RRH})\d+", key) else None


def subchannel_number(label: str) -> int | None:
    """The number in a header such as `sc12` or `12`, over one sub-channel's values."""
    match = re.fullmatch(rf"(?:{_AXES['subchannel']})?[ _]?(-?\d+)", label.lower())
    return int(match[1]) if match else None


def part_of(label: str) -> str | None:
    """Whether the column holds the "real" or the "imag" part of the coefficients."""
    key = header_key(label)
    found = (
        p for p, words in _PARTS.items() if re.fullmatch(f"{_CHANNEL}(?:{words}){_CHANNEL}", key)
    )
    return next(found, None)


def could_be_gain(label: str) -> bool:
    key = header_key(label)
    return bool(key and re.search(_GAIN, key) and not re.search(_NOT_A_GAIN, key))


def values_of(label: str) -> str | None:
    """What real numbers under this header are, where it leaves no doubt. `gain` alone does."""
    key = header_key(label)
    if not could_be_gain(label):
        return None
    is_loss = re.search("loss|attenuation|^pl(?:db)?$", key)
    if re.search("db$", key) or re.search(r"(?<![a-z])db(?![a-z])", label.lower()):
        return "loss-db" if is_loss else "db"
    if is_loss:
        return None
    if re.search(r"squared?|sq$|(?:abs|mag|magnitude|amplitude)h?2$", key) or re.search(
        r"\|.*\|\W*[2²]", label
    ):
        return "power"
    if re.search("amplitude|magnitude|^abs|abs$|^h?mag$", key) or re.fullmatch(r"\|\w+\|", label):
        return "amplitude"
    return "power" if re.search("power|gainlin(?:ear)?$|lineargain", key) else None
