"""Finds the files in a folder, and those that fit a pattern such as `logs/**/day*.csv`."""

import os
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files import choosing
from turnsketch.sources.files.archives import limits
from turnsketch.sources.files.parts import natural_key, shown
from turnsketch.sources.files.patterns import is_pattern


def _root_and_patterns(path: str) -> tuple[Path, list[str]]:
    """The folder at which the search for `path` starts, and the pattern for each level below it."""
    if not is_pattern(path):
        return Path(path), []
    names = Path(path).parts
    fixed = next(count for count in range(len(names)) if is_pattern(str(Path(*names[: count + 1]))))
    return Path(*names[:fixed]), list(names[fixed:])


class Walk:
    """The paths that fit a pattern, or lie in a folder that does or was named. Each folder is entered once."""

    def __init__(self, path: str) -> None:
        self.root, self._patterns = _root_and_patterns(path)
        self._entered: set[tuple[int, int, frozenset[int]]] = set()
        self.repeated: list[str] = []
        """The folders that were reached again, by links."""

    def routes(self) -> list[str]:
        """Paths from the root, in no order. A folder that holds no data is listed itself, and is not entered."""
        routes: list[str] = []
        waiting = [("", self._with_skips({0}))]
        while waiting:
            folder, levels = waiting.pop()
            below = []
            for entry in self._entries(folder, levels):
                if not (later := self._levels_after(entry.name, levels)):
                    continue
                if _is_folder(entry) and not choosing.is_passed_over_folder(entry.name):
                    below.append((f"{folder}{entry.name}/", later))
                elif len(self._patterns) in later:
                    routes.append(folder + entry.name)
            waiting += reversed(below)
            if len(routes) > limits.MAX_FILES:
                raise TooLargeError(f"{self.root} has more than the limit of {limits.MAX_FILES:,} files")
        return routes

    def would_find(self, path: Path) -> bool:
        """Whether a file at `path` would be taken for data."""
        if not (path := path.resolve()).is_relative_to(root := self.root.resolve()):
            return False
        route, levels = path.relative_to(root), self._with_skips({0})
        for name in route.parts:
            levels = self._levels_after(name, levels)
        return len(self._patterns) in levels and not choosing.is_passed_over(route.as_posix())

    def lake_markers(self, routes: Sequence[str]) -> Iterator[str]:
        """What shows that the files at `routes` belong to a table with a log, which a pattern may not have found."""
        folders = {route.rpartition("/")[0] for route in routes}
        for table in {_above_partitions((self.root / folder).resolve()) for folder in folders}:
            yield from (name for name in choosing.LAKE_FOLDERS if (table / name).is_dir())
            if table.name == "data":
                yield from (f"metadata/{path.name}" for path in table.parent.glob("metadata/*.metadata.json"))

    def _entries(self, folder: str, levels: frozenset[int]) -> list[os.DirEntry[str]]:
        path = self.root / folder
        try:
            status = path.stat()
            if (visit := (status.st_dev, status.st_ino, levels)) in self._entered:
                self.repeated.append(folder)
                return []
            self._entered.add(visit)
            with os.scandir(path) as entries:  # A folder is found under its own name before a link's.
                return sorted(entries, key=lambda entry: (entry.is_symlink(), natural_key(entry.name)))
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise InputError(f"cannot read {shown(str(path))}: {error.strerror}") from error

    def _levels_after(self, name: str, levels: frozenset[int]) -> frozenset[int]:
        """A level is the number of patterns that a path has used up. `**` lets a path be at several."""
        later = set()
        for level in levels:
            if level == len(self._patterns) or self._patterns[level] == "**":
                later.add(level)
            elif name == self._patterns[level] or fnmatch(name, self._patterns[level]):
                later.add(level + 1)
        return self._with_skips(later)

    def _with_skips(self, levels: set[int]) -> frozenset[int]:
        for level, pattern in enumerate(self._patterns):
            if pattern == "**" and level in levels:
                levels.add(level + 1)
        return frozenset(levels)


def _above_partitions(folder: Path) -> Path:
    return _above_partitions(folder.parent) if "=" in folder.name else folder


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # It is a link that leads back to itself.
        return False
