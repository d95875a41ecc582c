"""Chooses among the files of a folder or an archive, and puts each archive's members in its place."""

from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import closing
from functools import partial
from typing import NamedTuple

from turnsketch.base.errors import TooLargeError
from turnsketch.sources.files import choosing, copies
from turnsketch.sources.files.archives import limits
from turnsketch.sources.files.archives.signatures import archive_kind
from turnsketch.sources.files.archives.storage import Spool
from turnsketch.sources.files.archives.unpacking import Archive, unpacked
from turnsketch.sources.files.listing_notes import SetAside
from turnsketch.sources.files.member_bytes import MemberBytes
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.files.parts import ARCHIVE_ENDINGS, Part, member_name, natural_key


class _Enclosure(NamedTuple):
    """The archives that a file is in."""

    allowance: limits.Allowance
    depth: int


class Expansion:
    """`is_chosen` says throughout that --files fits a file or something that it is in, and so asks for all of it."""

    def __init__(self, pattern: str | None) -> None:
        self._pattern = pattern
        self._spool = Spool()
        self.set_aside: dict[SetAside, list[str]] = defaultdict(list)
        self.has_sorted = False
        """Whether any files were found, rather than named, and so were put in the order of their names."""

    def of_named(self, part: Part) -> list[Part]:
        """The parts that one of several named files stands for. A pipe is not opened before its turn."""
        if part.is_pipe:
            return [part]
        return self._expanded(part, None, is_chosen=self._fits(part.route))

    def of_found(
        self,
        routes: Collection[str],
        container: str,
        name_of: Callable[[str], str],
        part_at: Callable[[str], Part | None],
        enclosure: _Enclosure | None = None,
        *,
        is_chosen: bool = False,
    ) -> list[Part]:
        """The parts among the files at `routes` within `container`. `part_at` gives None for one that it set aside."""
        self.has_sorted = True
        fitting = {route for route in routes if is_chosen or self._fits(f"{container}/{route}")}
        # Only if the pattern fits nothing here is it meant for what is in the archives.
        wanted = fitting or {route for route in routes if route.lower().endswith(ARCHIVE_ENDINGS)}
        no_data = {route for route in routes if choosing.is_passed_over(route)}
        no_data |= choosing.beside_konect_networks(routes) | choosing.descriptions_of_graphs(routes)
        if self._pattern and not is_chosen and fitting <= no_data:  # The user insists on these.
            no_data -= {route for route in fitting if not choosing.is_marker(route)}
        backups = copies.backups_among(wanted)
        parts = []
        for route in sorted(routes, key=natural_key):
            if route in no_data or route not in wanted:
                self.set_aside[SetAside.NO_DATA if route in no_data else SetAside.UNFIT].append(
                    name_of(route)
                )
            elif route in backups:
                self.set_aside[SetAside.BACKUP].append(name_of(route))
            elif part := part_at(route):
                parts += self._expanded(part, enclosure, is_chosen=route in fitting)
        return parts

    def inside(
        self, part: Part, file: InputFile, enclosure: _Enclosure | None = None, *, is_chosen: bool
    ) -> list[Part] | None:
        """The parts in `file`, which is `part` opened. If it is no archive that is None, and it can still be read."""
        if not (kind := archive_kind(file)):
            return None
        allowance, depth = enclosure or (limits.Allowance(file.name, file.size, file.limit), 0)
        archive = unpacked(file, kind, self._spool, allowance)
        if archive.is_document:
            if not part.is_pipe:
                return [part]
            size = archive.stored.size
            return [
                _part_of(part.name, part.route, MemberBytes(partial(archive.stored.chunks, 0, size), size))
            ]
        if depth >= limits.MAX_DEPTH:
            raise TooLargeError(
                f"{file.name} is past the limit of {limits.MAX_DEPTH} archives within one another"
            )
        return self._members(archive, part, _Enclosure(allowance, depth + 1), is_chosen=is_chosen)

    def _fits(self, route: str) -> bool:
        return self._pattern is None or choosing.matches(route, self._pattern)

    def _expanded(self, part: Part, enclosure: _Enclosure | None, *, is_chosen: bool) -> list[Part]:
        with closing(part.open()) as file:
            parts = self.inside(part, file, enclosure, is_chosen=is_chosen)
        if parts is not None and parts != [part]:
            return parts
        if not is_chosen:
            self.set_aside[SetAside.UNFIT].append(part.name)
        return [part] if is_chosen else []

    def _members(
        self, archive: Archive, whole: Part, enclosure: _Enclosure, *, is_chosen: bool
    ) -> list[Part]:
        name_of = partial(member_name, whole.name)
        members = {}
        for member in archive.members:
            if (route := member.name.removeprefix("./")) in members:
                self.set_aside[SetAside.REPLACED].append(name_of(route))
            members[route] = member
        choosing.require_no_lake(members, whole.name)

        def part_at(route: str) -> Part | None:
            member = members[route]
            if member.chunks is None:
                self.set_aside[SetAside.NO_FILE].append(name_of(route))
                return None
            count = enclosure.allowance.meter()
            count(member.size)
            contents = MemberBytes(member.chunks, member.size, count)
            return _part_of(name_of(route), f"{whole.route}/{route}", contents)

        return self.of_found(members, whole.route, name_of, part_at, enclosure, is_chosen=is_chosen)


def _part_of(name: str, route: str, contents: MemberBytes) -> Part:
    return Part(name, route, contents.size, partial(InputFile, "", name, member=contents))
