"""A setting that may differ from one head, or user, to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Generic, TypeVar

from udcran.errors import InputError

T = TypeVar("T")

# Enough names in a message to show what they look like.
NAMES_SHOWN = 8


@dataclass(frozen=True)
class Each(Generic[T]):
    """One value for all, a list with a value for each, or values for some by name."""

    key: str
    common: T | None = None
    listed: tuple[T, ...] = ()
    named: tuple[tuple[str, T], ...] = ()

    def __str__(self) -> str:
        named = [f"{name}={value}" for name, value in self.named]
        return ",".join([*map(str, self.listed or [self.common]), *named])

    def spread(
        self, names: Sequence[str], noun: str, own: Sequence[T | None] | None = None
    ) -> list[T | None]:
        """A value for each name. The more particular wins: list or name, `own`, then common."""
        if self.listed:
            if len(self.listed) != len(names):
                raise InputError(
                    f"{self.key} lists {len(self.listed)} values, but there are {len(names)} "
                    f"{noun}s: give one value for all, one for each, or some as NAME=VALUE"
                )
            return list(self.listed)
        values = [self.common if value is None else value for value in own or [None] * len(names)]
        for label, value in self.named:
            values[find(label, names, self.key, noun)] = value
        return values


def find(label: str, names: Sequence[str], key: str, noun: str) -> int:
    """The index that a name, or an index from 0, stands for."""
    if label in names:
        return names.index(label)
    folded = [name.casefold() for name in names]
    if folded.count(label.casefold()) == 1:
        return folded.index(label.casefold())
    # Where the names are themselves small numbers, such as 1 to 6, an index would pick a neighbour.
    by_index = not any(_is_index(name, len(names) + 1) for name in names)
    if by_index and _is_index(label, len(names)):
        return int(label)
    shown = get_close_matches(label, names, NAMES_SHOWN) or names[:NAMES_SHOWN]
    choice = f"a name, such as {', '.join(map(repr, shown))}"
    if by_index:
        choice = f"an index from 0 to {len(names) - 1}, or {choice}"
    raise InputError(f"{key} names {label!r}, but there is no such {noun}: give {choice}")


def _is_index(text: str, count: int) -> bool:
    return text.isdecimal() and len(text) <= len(str(count)) and int(text) < count
