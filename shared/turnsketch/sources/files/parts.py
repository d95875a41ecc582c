"""A part is one of the files of an input. Here are their names, and the order that those give them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from turnsketch.sources.files.opening import InputFile

ARCHIVE_ENDINGS = ".zip", ".tar", ".tgz", ".tbz2", ".txz", ".tar.gz", ".tar.bz2", ".tar.xz", ".tar.zst"

_SHOWN_LENGTH = 160
_NAMES_SHOWN = 6
_FORMAT_ENDINGS = re.compile(
    r"(?i)(\.([ct]sv|txt|jsonl?|parquet|arrow|feather|xlsx|gml|graphml|gexf|net|paj|mtx|graph))?(\.(gz|bz2|xz|zst))?$"
)
_DELETIONS_FOLDER = re.compile(
    r"(?i)([^=]+=)(-1?|d|del|delete[ds]?|deletions?|remove[ds]?|removals?|drop|unlink|unfollow)"
)


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    """What messages call it."""
    route: str
    """Its path with forward slashes, which goes on through any archives."""
    size: int
    open: Callable[[], InputFile]
    """Opens it at its start. For a pipe this can be called only once."""
    is_pipe: bool = False

    @property
    def base_name(self) -> str:
        return self.route.rpartition("/")[2]

    @property
    def stem(self) -> str:
        """Its route without the endings that only tell its format. A copy in another format has the same."""
        return _FORMAT_ENDINGS.sub("", self.route)


def shown(name: str) -> str:
    """A name that someone else chose, made short and safe to print. Its end, which tells its format, stays."""
    if len(name) > _SHOWN_LENGTH:
        name = f"{name[: _SHOWN_LENGTH // 2]}…{name[-_SHOWN_LENGTH // 2 :]}"
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in name)


def member_name(archive: str, member: str) -> str:
    return f"{archive}:{shown(member.removeprefix('./'))}"


def name_of_several(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} with {len(names) - 1:,} more file(s)"


def in_brief(names: Sequence[str]) -> str:
    """All the names if they are few, and otherwise the first ones and the last.

    >>> in_brief([f"day{number}" for number in range(1, 1000)])
    'day1, day2, day3, … day999'
    """
    return ", ".join(names) if len(names) <= _NAMES_SHOWN else f"{', '.join(names[:3])}, … {names[-1]}"


def natural_key(route: str) -> tuple[object, ...]:
    """Sorts paths folder by folder, and the numbers in them by their values.

    A partition of deletions, such as `op=delete`, follows the others, since they hold what it deletes.

    >>> sorted(["day10", "Day3", "day2"], key=natural_key)
    ['day2', 'Day3', 'day10']
    """
    return tuple(map(_key_of_name, route.split("/")))


def holds_deletions(route: str) -> bool:
    return any(map(_DELETIONS_FOLDER.fullmatch, route.split("/")))


def _key_of_name(name: str) -> tuple[object, ...]:
    deletions = _DELETIONS_FOLDER.fullmatch(name)
    text = f"{deletions[1]}\U0010ffff" if deletions else name
    # A run of digits becomes its length and then the digits, which sorts as its value does however long it is.
    return re.sub(r"[0-9]+", _sortable_number, text.casefold()), name


def _sortable_number(digits: re.Match[str]) -> str:
    number = digits[0].lstrip("0")
    return f"{len(number):07}{number}"
