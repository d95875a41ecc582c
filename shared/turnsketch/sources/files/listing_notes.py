"""Tells the user which files are read, in which order, and which are not."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum

from turnsketch.base.errors import InputError
from turnsketch.sources.files.copies import likely_copies
from turnsketch.sources.files.parts import Part, holds_deletions, in_brief, natural_key, shown


class SetAside(Enum):
    """Why a file is not read."""

    NO_DATA = "that hold no data"
    UNFIT = "that --files does not ask for"
    BACKUP = "that are backups of others"
    NO_FILE = "that are links or devices"
    REPEATED = "that were reached a second time"
    REPLACED = "that a later member of the same name replaces"


def notes_on(
    parts: Sequence[Part], named: Sequence[str], set_aside: Mapping[SetAside, Sequence[str]], has_sorted: bool
) -> Iterator[str]:
    if len(parts) > 1:
        order = "the order given"
        if has_sorted:
            order = "the order of their names" if len(named) == 1 else f"{order}, and by name within each"
            if any(holds_deletions(part.route) for part in parts):
                order += ", with partitions of deletions after the others"
        names = in_brief([part.name for part in parts])
        yield f"reading {len(parts):,} files as one stream, in {order}: {names}"
    if not has_sorted and list(named) == sorted(named):
        for earlier, later in itertools.pairwise(named):
            if (
                natural_key(earlier.casefold()) > natural_key(later.casefold())
                and earlier.lower() < later.lower()
            ):
                yield (
                    f"{shown(earlier)} comes before {shown(later)}, as a shell puts them. "
                    "To have them in their natural order, put the pattern in quotes"
                )
                break
    yield from _passed_over(set_aside)


def warnings_on(parts: Sequence[Part]) -> Iterator[str]:
    for twin, part in itertools.islice(likely_copies(parts), 1):
        yield (
            f"both {twin.name} and {part.name} are read. If one is a copy, its rows count twice: "
            "name the files to read, or choose with --files"
        )


def nothing_to_read(
    named: Sequence[str], pattern: str | None, set_aside: Mapping[SetAside, Sequence[str]]
) -> InputError:
    wanted = f"that fits --files {pattern!r}" if pattern else "of data"
    found = "".join(f"; {note}" for note in _passed_over(set_aside))
    return InputError(f"there is no file {wanted} in {in_brief(named)}{found}")


def _passed_over(set_aside: Mapping[SetAside, Sequence[str]]) -> Iterator[str]:
    for reason in SetAside:
        if names := set_aside.get(reason):
            yield f"passed over {len(names):,} file(s) {reason.value}: {in_brief(names)}"
