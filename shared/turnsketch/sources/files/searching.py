"""Lists an input that is more than one plain file: looks into folders, patterns and archives."""

import os
import stat
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files import choosing, listing_notes, patterns, walking
from turnsketch.sources.files.archives import limits
from turnsketch.sources.files.expanding import Expansion
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.files.listing_notes import SetAside
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.files.parts import Part, shown


def listing_of_named(named: Sequence[str], pattern: str | None) -> Listing:
    search = _Search(pattern)
    parts = [part for path in named for part in search.parts_in(path, is_alone=len(named) == 1)]
    return search.listing(parts, named)


def listing_of_archive(whole: Listing, file: InputFile, pattern: str | None) -> Listing:
    """`whole` lists the archive as one file, and `file` is that file opened."""
    search = _Search(pattern)
    search.identities |= whole.identities
    parts = search.expansion.inside(whole.parts[0], file, is_chosen=False) or []
    is_document = not search.expansion.has_sorted
    return replace(whole, parts=parts) if is_document else search.listing(parts, [file.name])


class _Search:
    def __init__(self, pattern: str | None) -> None:
        self._pattern = pattern
        self.expansion = Expansion(pattern)
        self._set_aside = self.expansion.set_aside
        self._walks: list[walking.Walk] = []
        self.identities: set[tuple[int, int]] = set()

    def listing(self, parts: Sequence[Part], named: Sequence[str]) -> Listing:
        if not parts:
            raise listing_notes.nothing_to_read(named, self._pattern, self._set_aside)
        if len(parts) > limits.MAX_FILES:
            raise TooLargeError(f"the input has more than the limit of {limits.MAX_FILES:,} files")
        return Listing(
            parts,
            has_sorted=self.expansion.has_sorted,
            notes=list(listing_notes.notes_on(parts, named, self._set_aside, self.expansion.has_sorted)),
            warnings=list(listing_notes.warnings_on(parts)),
            identities=frozenset(self.identities),
            would_find=self._would_find,
        )

    def is_new(self, status: os.stat_result, name: str) -> bool:
        identity = status.st_dev, status.st_ino
        if status.st_ino and identity in self.identities:  # Some file systems number no files.
            self._set_aside[SetAside.REPEATED].append(name)
            return False
        self.identities.add(identity)
        return True

    def parts_in(self, path: str, *, is_alone: bool) -> list[Part]:
        """The parts in one of the things that the user named."""
        name = Path(path).name
        if (
            not is_alone and choosing.is_no_data(name) and os.path.lexists(path)
        ):  # A shell's * names these too.
            self._set_aside[SetAside.NO_DATA].append(shown(path))
            return []
        if patterns.is_searched(path):
            return self._searched(path)
        name = "standard input" if path == "-" else shown(path)
        status = _status_of(path, name)
        if not self.is_new(status, name):
            return []
        if path == "-":
            return [Part(name, path, 0, partial(InputFile, path), is_pipe=True)]
        return self.expansion.of_named(_part_at(Path(path), name, status))

    def _searched(self, path: str) -> list[Part]:
        walk = walking.Walk(path)
        self._walks.append(walk)
        routes = walk.routes()
        if not routes and patterns.is_pattern(path):
            raise InputError(f"cannot read {path}: No such file, and none fits it as a pattern")
        choosing.require_no_lake([walk.root.name, *routes, *walk.lake_markers(routes)], path)
        self._set_aside[SetAside.REPEATED] += (shown(str(walk.root / route)) for route in walk.repeated)

        def part_at(route: str) -> Part | None:
            name = shown(str(walk.root / route))
            status = _status_of(walk.root / route, name)
            if not stat.S_ISREG(status.st_mode):
                self._set_aside[SetAside.NO_FILE].append(name)
                return None
            return _part_at(walk.root / route, name, status) if self.is_new(status, name) else None

        return self.expansion.of_found(
            routes, walk.root.as_posix(), lambda route: shown(str(walk.root / route)), part_at
        )

    def _would_find(self, path: Path) -> bool:
        fits = self._pattern is None or choosing.matches(path.resolve().as_posix(), self._pattern)
        return fits and any(walk.would_find(path) for walk in self._walks)


def _status_of(path: str | Path, name: str) -> os.stat_result:
    try:
        return os.fstat(0) if path == "-" else Path(path).stat()
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from error


def _part_at(path: Path, name: str, status: os.stat_result) -> Part:
    is_pipe = not stat.S_ISREG(status.st_mode)
    return Part(name, path.as_posix(), status.st_size, partial(InputFile, path.absolute(), name), is_pipe)
