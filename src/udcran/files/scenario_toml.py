"""The scenario file: TOML with a section for each part of the network."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

from udcran.atomic import atomic_path
from udcran.errors import InputError, InputWarning
from udcran.files.scenario_values import as_text, as_toml
from udcran.files.text import read_bytes, read_text

FORMAT_VERSION = 1
_HEADING = "# A scenario saved by udcran. Settings that are left out have the paper's values.\n"


def read_toml(path: Path, encoding: str | None) -> dict[str, Any]:
    """The file's sections."""
    # TOML allows only lower case here, and only plain spaces.
    text = re.sub(
        r"(?im)^([^\"'#\n]*=\s*)(true|false)\b",
        lambda match: match[1] + match[2].lower(),
        read_text(path, encoding).replace("\xa0", " "),
    )
    try:
        sections = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_mend(text, str(error))}") from None
    if not text.strip():
        warnings.warn(f"{path} is empty: the paper's settings are used", InputWarning, stacklevel=3)
    for name in [name for name in sections if name.lower() == "format_version"]:
        version = as_text(sections.pop(name))
        if version != str(FORMAT_VERSION):
            raise InputError(
                f"{path} has format_version {version}, and this udcran reads only "
                f"{FORMAT_VERSION}: upgrade udcran to read a newer file"
            )
    return sections


def _mend(text: str, error: str) -> str:
    """Advice for the mistakes that people make in TOML."""
    match = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(match[1]) - 1] if match else text.rstrip().rpartition("\n")[2]
    name, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if "overwrite" in error or "twice" in error:
        return f". {name} is given twice: keep one"
    if re.search("[“”‘’„]", line):
        return '. Use straight quotes ("), not curly ones'
    if "\\" in value:
        return ". Write a path with / between folders, or put it in single quotes"
    if equals and value and not re.search("[\"']", value):
        return f'. Text and values with units need quotes: {name} = "{value}"'
    return '. A line is a [section], or a setting such as bandwidth = "20MHz"'


def write_toml(path: Path, settings: Mapping[str, Any]) -> None:
    """Write plain values by key, those of one section being next to each other."""
    start = read_bytes(path, len(_HEADING)) if path.exists() else b""
    if start not in (b"", _HEADING.encode()):
        raise InputError(
            f"{path} was not saved by udcran, so it is not overwritten: give another name"
        )
    lines = [f"{_HEADING}format_version = {FORMAT_VERSION}"]
    for section, keys in groupby(settings, lambda key: key.partition(".")[0]):
        lines.append(f"\n[{section}]")
        lines += [f"{key.partition('.')[2]} = {as_toml(settings[key])}" for key in keys]
    try:
        with atomic_path(path) as temporary:
            temporary.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; choose a folder that exists and is writable"
        ) from None


def at_home(name: str | os.PathLike[str]) -> Path:
    """The path with a leading ~/ expanded. Any other ~ is part of a name, as in ~$sites.xlsx."""
    path = Path(name)
    return path.expanduser() if path.parts[:1] == ("~",) else path


def find_file(name: str, folder: Path) -> Path | None:
    """The file that a scenario names, also as Windows finds it: with \\, and in any letter case."""
    path, windows = folder / at_home(name), folder / name.replace("\\", "/")
    with suppress(OSError, ValueError):
        if path.exists():
            return path
        alike = [p for p in windows.parent.iterdir() if p.name.lower() == windows.name.lower()]
        if len(alike) == 1:
            return alike[0]
    return None


def relative_name(file: Path, folder: Path) -> str:
    """How a scenario in `folder` names the file, so that the two can be moved together."""
    try:
        name = Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.as_posix()
    return name if "." in name else f"./{name}"
