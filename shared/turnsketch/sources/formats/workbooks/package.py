"""Looks into the zip file that a workbook is: at its kind and its size, and for what calamine does not report."""

import itertools
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.parsers import expat

from turnsketch.base.errors import InputError, TooLargeError

MAX_UNPACKED_BYTES = 512 << 20
MAX_FLAWS = 2_000_000
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved without its value."""

Flaws = dict[int, dict[int, str]]
"""The errors, such as #N/A, in the cells that calamine gives as empty: by the row's number and the column's place."""

_PIECE_BYTES = 1 << 20
_LONGEST_TAG = 1 << 24
_MOST_COLUMNS = 16_384
_WORKBOOK = "xl/workbook.xml"
_SPREADSHEET_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_OTHER_DOCUMENTS = {"word/": "a Word document", "ppt/": "a PowerPoint document", "mimetype": "a document"}
_SIGNS_OF_FLAWS = b'"e"', b"'e'", b"<f>", b"<f ", b":f>", b":f "
_CELL_NAME = re.compile(r"([A-Za-z]{1,3})(\d{1,9})")
_DAMAGE = zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, RuntimeError


def require_workbook(path: Path, name: str) -> None:
    """Refuse a zip file that is no workbook, or that would unpack to too much."""
    with _opened(path, name) as package:
        parts = [part.replace("\\", "/").lower() for part in package.namelist()]
        is_open_document = (
            "mimetype" in package.namelist() and _start_of(package, "mimetype") == _SPREADSHEET_TYPE
        )
        if not (is_open_document or any(part.endswith(("workbook.xml", "workbook.bin")) for part in parts)):
            kinds = (
                kind for start, kind in _OTHER_DOCUMENTS.items() if any(p.startswith(start) for p in parts)
            )
            raise InputError(
                f"{name} is {next(kinds, 'a zip archive')}, not a workbook: save its table as CSV"
            )
        if sum(part.file_size for part in package.infolist()) > MAX_UNPACKED_BYTES:
            raise TooLargeError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB: save the sheet as CSV"
            )
        for part in package.namelist():
            if part.lower().endswith((".xml", ".rels")) and _contains(package, part, (b"<!ENTITY",)):
                raise InputError(
                    f"{name} declares XML entities, which no spreadsheet writes. They are not read"
                )


def flaws_in(path: Path, name: str, sheet: str) -> Flaws:
    """The cells of an xlsx sheet that hold an error, or a formula with no value. Other formats give none."""
    with _opened(path, name) as package:
        if _WORKBOOK not in package.namelist():
            return {}
        workbook = _WorkbookParts()
        for part in _WORKBOOK, "xl/_rels/workbook.xml.rels":
            if part in package.namelist():
                _parse(package, part, workbook)
        part = workbook.part_of(sheet)
        if part not in package.namelist() or not _contains(package, part, _SIGNS_OF_FLAWS):
            return {}
        _parse(package, part, cells := _FlawedCells(name))
    # A program that cannot calculate may write 0 for every formula, and ask for them to be calculated on opening.
    if workbook.is_calculated_on_opening and not cells.has_calculated_formula:
        for row, place in cells.formulas_of_zero:
            cells.flaws.setdefault(row, {})[place] = UNCALCULATED
    return cells.flaws


class _Handler:
    """Is told the parts of an XML file as they are parsed. Tags come without their prefixes."""

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...

    def text(self, text: str) -> None: ...

    def end(self, tag: str) -> None: ...


class _WorkbookParts(_Handler):
    def __init__(self) -> None:
        self._ids: dict[str | None, str] = {}
        self._targets: dict[str | None, str] = {}
        self.is_calculated_on_opening = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "sheet":
            ids = (value for key, value in attributes.items() if key.endswith(":id"))
            self._ids[attributes.get("name")] = next(ids, "")
        elif tag == "Relationship":
            self._targets[attributes.get("Id")] = attributes.get("Target", "")
        elif tag == "calcPr":
            self.is_calculated_on_opening = attributes.get("fullCalcOnLoad") in ("1", "true")

    def part_of(self, sheet: str) -> str:
        target = self._targets.get(self._ids.get(sheet), "")
        return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


class _FlawedCells(_Handler):
    def __init__(self, name: str) -> None:
        self.flaws: Flaws = {}
        self.formulas_of_zero: list[tuple[int, int]] = []
        self.has_calculated_formula = False
        self._name, self._count = name, 0
        self._row, self._place = 0, -1
        self._type = self._value = self._tag = ""
        self._has_formula = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag
        if tag == "row":
            self._row, self._place = int(attributes.get("r", self._row + 1)), -1
        elif tag == "c":
            self._type, self._value, self._has_formula = attributes.get("t", ""), "", False
            self._place += 1
            if cell := _CELL_NAME.fullmatch(attributes.get("r", "")):
                self._row, self._place = int(cell[2]), _place_of(cell[1])
        elif tag == "f":
            self._has_formula = True

    def text(self, text: str) -> None:
        if self._tag in ("v", "t"):
            self._value = (self._value + text.strip())[:20]

    def end(self, tag: str) -> None:
        self._tag = ""
        if tag != "c" or not (self._has_formula or self._type == "e") or self._place >= _MOST_COLUMNS:
            return
        if self._type == "e" or not (self._value or self._type in ("str", "inlineStr")):
            self.flaws.setdefault(self._row, {})[self._place] = self._value or UNCALCULATED
        elif self._value == "0" and not self.has_calculated_formula:
            self.formulas_of_zero.append((self._row, self._place))
        else:
            self.has_calculated_formula = True
            return
        self._count += 1
        if self._count > MAX_FLAWS:
            raise TooLargeError(
                f"{self._name} has over {MAX_FLAWS:,} cells with errors, or formulas with no value"
            )


def _place_of(letters: str) -> int:
    place = 0
    for letter in letters.upper():
        place = 26 * place + ord(letter) - ord("A") + 1
    return place - 1


@contextmanager
def _opened(path: Path, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as package:
            yield package
    except InputError:
        raise
    except (*_DAMAGE, ValueError, LookupError) as error:
        raise InputError(
            f"{name} is a zip archive or a workbook that is damaged or cut off: {error!s:.200}"
        ) from error


def _start_of(package: zipfile.ZipFile, part: str) -> bytes:
    return next(_pieces(package, part), b"")[: len(_SPREADSHEET_TYPE)]


def _pieces(package: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    if package.getinfo(part).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise zipfile.BadZipFile(
            "it is packed as no spreadsheet packs"
        )  # Others cannot be unpacked bit by bit.
    with package.open(part) as file:
        yield from iter(lambda: file.read(_PIECE_BYTES), b"")


def _contains(package: zipfile.ZipFile, part: str, marks: tuple[bytes, ...]) -> bool:
    overlap = max(map(len, marks))
    pairs = itertools.pairwise(itertools.chain([b""], _pieces(package, part)))
    texts = (before[-overlap:] + piece for before, piece in pairs)
    return any(mark in text for text in texts for mark in marks)


def _parse(package: zipfile.ZipFile, part: str, handler: _Handler) -> None:
    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares XML entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = refuse_entity
    parser.StartElementHandler = lambda tag, attributes: handler.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: handler.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = handler.text
    size = 0
    for piece in _pieces(package, part):
        parser.Parse(piece)
        size += len(piece)
        if size - parser.CurrentByteIndex > _LONGEST_TAG:  # It would be parsed anew with every piece.
            raise ValueError("a tag does not end")
