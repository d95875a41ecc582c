"""Tells by their names and sizes which files are copies of others, and would count twice."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from turnsketch.sources.files.parts import ARCHIVE_ENDINGS, Part

_BACKUP_ENDING = re.compile(r"(?i)(\.~\d+~|~|[._-](bak|backup|bkp|orig|old|save)\d*)$")
_MARK_OF_COPY = re.compile(r"(?i)(?<![^/])copy of |( ?\((\d+|copy)\)|( -)?[ _-]copy( ?\d+)?)(?![^./ ])")


def backups_among(routes: Collection[str]) -> set[str]:
    """Files such as `a.csv.bak`, `a.bak` and `a.csv~`, where `a.csv` is there too."""
    originals = {route: _BACKUP_ENDING.sub("", route) for route in routes}
    others = {route for route, original in originals.items() if route == original}
    stems = {route.rpartition(".")[0] for route in others}
    return {
        route
        for route, original in originals.items()
        if route != original and (original in others or (original in stems and route[len(original)] == "."))
    }


def likely_copies(parts: Sequence[Part]) -> Iterator[tuple[Part, Part]]:
    """Pairs of files of which one seems to repeat the other."""
    files = [part for part in parts if not part.is_pipe]
    by_stem: dict[str, Part] = {}
    for part in files:
        if (twin := by_stem.setdefault(_backed_up(part).stem, part)) is not part:
            yield twin, part
    by_origin: dict[tuple[str, int], Part] = {}
    for part in files:
        if part.size and (twin := by_origin.setdefault((_origin(part.route), part.size), part)) is not part:
            yield twin, part
    for part in files:  # An archive may also have been unpacked beside itself, into no folder of its own.
        beside = "/".join(name for name in part.route.split("/") if name == _as_folder(name))
        if (twin := by_origin.get((_origin(beside), part.size), part)) is not part:
            yield twin, part


def _backed_up(part: Part) -> Part:
    return Part(part.name, _BACKUP_ENDING.sub("", part.route), part.size, part.open)


def _origin(route: str) -> str:
    """What a route has in common with that of a copy, or of the same file unpacked.

    >>> _origin("export (1).zip/export/day1 - Copy.csv")
    'export/day1.csv'
    """
    names = map(_as_folder, _MARK_OF_COPY.sub("", route).split("/"))
    return "/".join(name for name, _ in groupby(names))


def _as_folder(name: str) -> str:
    """The name of an archive without its ending."""
    return next((name[: -len(ending)] for ending in ARCHIVE_ENDINGS if name.lower().endswith(ending)), name)
