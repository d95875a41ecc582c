"""The files of one input, in the order in which they are read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.files.parts import Part, name_of_several
from turnsketch.sources.report import Report


@dataclass(eq=False)
class Listing:
    """It can be read any number of times, unless it has a pipe."""

    parts: Sequence[Part]
    is_one_file: bool = False
    """Whether the user named just one file, which is no archive."""
    has_sorted: bool = False
    """Whether any files were found, rather than named, and so were put in the order of their names."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    identities: frozenset[tuple[int, int]] = frozenset()
    """The device and the number of each file on disk that is read."""
    would_find: Callable[[Path], bool] = lambda path: False
    """Tells whether a file at this path would be listed, if the same folders and patterns were searched again."""
    unread_first: InputFile | None = field(default=None, init=False)
    """The first part, if it is open already and none of it has been used."""
    _current: tuple[int, InputFile] | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self._starts = [0, *accumulate(part.size for part in self.parts)]
        self.is_pipe = any(part.is_pipe for part in self.parts)

    @property
    def name(self) -> str:
        """What messages call the whole input."""
        return name_of_several([part.name for part in self.parts])

    def open(self, number: int) -> InputFile:
        """The part with this number, at its start."""
        if number == 0 and self.unread_first:
            file, self.unread_first = self.unread_first, None
            return file
        return self.parts[number].open()

    def starts_with(self, magic: bytes) -> bool:
        """Whether the first part's stored bytes begin with `magic`."""
        self.unread_first = self.open(0)
        return self.unread_first.starts_with(magic)

    def has(self, path: Path) -> bool:
        """Whether the file at `path` is read, under whatever name."""
        try:
            status = path.stat()
        except OSError:
            return False
        return (status.st_dev, status.st_ino) in self.identities

    def report(self) -> Report:
        """Start the report of a reading, with what was found."""
        report = Report()
        report.notes += self.notes
        report.warnings += self.warnings
        return report

    def follow(self, number: int, file: InputFile) -> None:
        """Have `progress` go by this reading of the part with this number."""
        self._current = number, file

    def progress(self) -> float | None:
        """The share of all the parts that has been read, or None if their size is not known."""
        if self.is_pipe or not self._starts[-1]:
            return None
        if self._current is None:
            return 0.0
        number, file = self._current
        return (self._starts[number] + (file.progress() or 0) * self.parts[number].size) / self._starts[-1]
