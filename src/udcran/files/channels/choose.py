"""Find the array that holds the channels: the one named, or the only one that could."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase

from udcran.errors import InputError
from udcran.files.channels import stored
from udcran.files.channels.stored import Group, Node, Stored

# DeepMIMO for MATLAB keeps DeepMIMO_dataset{b}.user{u}.channel.
DEEPMIMO_PATH = "*.user.*.channel"

# Groups may link to their own parents; no real file nests its channels deeper than this.
_MAX_DEPTH = 8
# A longer cell array is listed by its first element, since it may hold one for every user.
_MAX_CELLS = 16
# Arrays named in one message.
_MAX_LISTED = 12


def choose(root: Node, var: str | None) -> tuple[str, Stored]:
    """The channels' array and its name."""
    name, node = ("", root) if var is None else (var, find(root, var, "--var"))
    if isinstance(node, Group):
        inner = node.default if node.default is not None else _only_candidate(node, name)
        name, node = _joined(name, inner), _settled(find(node, inner, "--var"))
    if isinstance(node, Group):
        raise InputError(f"{name!r} is a struct or group; name an array inside it with --var")
    if node.kind == "other" and node.size:
        node.is_complex()  # a pickled array says why it is not read
    if node.kind != "numbers":
        raise InputError(f"{repr(name) if name else 'the array'} does not hold numbers")
    return name, node


def find(root: Node, path: str, flag: str) -> Node:
    """Follow a dotted path. A `*`, or several paths with commas, puts arrays together."""
    if isinstance(root, Stored):
        raise InputError(f"there is just one array, with no name; leave out {flag}")
    if path in root.members:
        return root.members[path]()
    paths = re.split(r",(?![^{(]*[})])", path)
    nodes = [_descend(root, _segments(each)) for each in paths]
    for each, node in zip(paths, nodes, strict=True):
        if node is None:
            arrays = dict(_walk(root))
            close = get_close_matches(each, list(arrays), n=1)
            guess = f" (did you mean {close[0]!r}?)" if close else ""
            raise InputError(f"{flag}: there is no {each!r}{guess}; there are {_listing(arrays)}")
    return _stack(dict(zip(paths, nodes, strict=True))) if len(paths) > 1 else nodes[0] or root


def is_deepmimo(path: str) -> bool:
    return _segments(path)[-4:] == _segments(DEEPMIMO_PATH)


def natural_order(name: str) -> list[str | int]:
    """Sorts bs2 before bs10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", name))]


def _segments(path: str) -> list[str]:
    """`s.c{2}.h`, `/s/c/2/h` and `s.c.2.h` are one path, and `c{:}` is `c.*`."""
    parts = (part.strip() for part in re.split(r"[./{}(),]", path))
    return ["*" if part == ":" else part for part in parts if part]


def _descend(node: Node, segments: list[str]) -> Node | None:
    if not segments:
        return node
    if isinstance(node, Stored):
        return None
    head, rest = segments[0], segments[1:]
    if "*" in head:
        keys = sorted((key for key in node.members if fnmatchcase(key, head)), key=natural_order)
        found = {key: _descend(node.members[key](), rest) for key in keys}
        return _stack(found) if any(found.values()) else None
    if head in node.members:
        return _descend(node.members[head](), rest)
    # A name may differ in letter case, or have dots or brackets of its own.
    wanted = [segment.casefold() for segment in segments]
    lengths = {
        key: len(own)
        for key in node.members
        if (own := _segments(key.casefold())) and own == wanted[: len(own)]
    }
    if len(lengths) != 1:
        return None
    key, length = lengths.popitem()
    return _descend(node.members[key](), segments[length:])


def _stack(nodes: dict[str, Node | None]) -> Stored:
    parts = []
    for name, node in nodes.items():
        part = node and _settled(node)
        if not isinstance(part, Stored):
            raise InputError(f"{name!r} has no such array to put with the others; narrow --var")
        parts.append(part)
    return stored.stack(parts, list(nodes))


def _settled(node: Node) -> Node:
    if isinstance(node, Group) and node.default is not None:
        return node.members[node.default]()
    return node


def _only_candidate(group: Group, prefix: str) -> str:
    if _is_deepmimo_dataset(group):
        return DEEPMIMO_PATH
    arrays = dict(_walk(group))
    if any(map(is_deepmimo, arrays)):  # its generator's settings are saved beside it
        arrays = {name: array for name, array in arrays.items() if "params." not in name}
    numeric = {name: array for name, array in arrays.items() if array.kind == "numbers"}
    grids = {
        name: array for name, array in numeric.items() if array.size > max(array.shape, default=1)
    }
    candidates = grids or {name: array for name, array in numeric.items() if array.size > 1}
    candidates = candidates or numeric or arrays
    if len(candidates) == 1:
        return next(iter(candidates))
    if not candidates:
        raise InputError("there are no arrays in it")
    named = {_joined(prefix, name): array for name, array in candidates.items()}
    first = next(iter(named))
    message = (
        f"several arrays could be the channels: {_listing(named)}. Pick one with "
        f"--var {first!r} (var={first!r} in Python)"
    )
    if series := _series(named):
        message += f", or take one for each base station with --var {series!r}"
    raise InputError(message)


def _walk(group: Group, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Stored]]:
    is_long_cell = len(group.members) > _MAX_CELLS and all(map(str.isdigit, group.members))
    for key, member in group.members.items():
        name, node = _joined(prefix, "*" if is_long_cell else key), member()
        node = _settled(node)
        if isinstance(node, Stored):
            yield name, node
        elif _is_deepmimo_dataset(node):
            yield _joined(name, DEEPMIMO_PATH), _deepmimo_outline(node)
        elif depth < _MAX_DEPTH:
            yield from _walk(node, name, depth + 1)
        if is_long_cell:
            return


def _is_deepmimo_dataset(group: Group) -> bool:
    return isinstance(_descend(group, ["1", "user", "1", "channel"]), Stored)


def _deepmimo_outline(group: Group) -> Stored:
    """The data set's shape for a list, without a visit to each of its users."""
    users, first = _descend(group, ["1", "user"]), _descend(group, ["1", "user", "1", "channel"])
    assert isinstance(users, Group)
    assert isinstance(first, Stored)
    return replace(first, shape=(len(group.members), len(users.members), *first.shape))


def _series(arrays: dict[str, Stored]) -> str | None:
    """A pattern for arrays of one shape whose names differ only in a number."""
    alike = defaultdict(list)
    for name, array in arrays.items():
        if not array.axes:  # a table has its heads already
            alike[re.sub(r"\d+", "*", name), array.shape].append(name)
    return next((pattern for (pattern, _), names in alike.items() if len(names) > 1), None)


def _listing(arrays: dict[str, Stored]) -> str:
    listed = [f"{name!r} {array.shape}" for name, array in arrays.items()]
    more = f" and {len(listed) - _MAX_LISTED} more" if len(listed) > _MAX_LISTED else ""
    return ", ".join(listed[:_MAX_LISTED]) + more or "no arrays"


def _joined(prefix: str, name: str) -> str:
    return ".".join(part for part in (prefix, name) if part)
