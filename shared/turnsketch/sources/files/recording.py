"""Writes and reads recordings, which hold a stream's batches and their timing in checksummed frames.

    MAGIC │ frame: version and stream type │ frame: seconds and batch │ ... │ frame: number of updates

A frame is a length, a checksum, and a msgpack map of that length. docs/formats.md lists the fields.
"""

import itertools
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, BinaryIO

import zstandard
from pydantic import BaseModel, Field

from turnsketch.base.conditions import MAX_DECIMALS, Condition, Kind, StreamType
from turnsketch.base.errors import DamagedRecordingError, InputError
from turnsketch.base.packing import pack, unpack
from turnsketch.base.spans import Span
from turnsketch.data import wire
from turnsketch.data.batch import Batch
from turnsketch.data.times import is_dated
from turnsketch.sources.files.opening import InputFile
from turnsketch.sources.source import ReadStatus, Source
from turnsketch.sources.timeline import Timeline

MAGIC = b"\x89turnsketch recording\r\n"
VERSION = 2
"""The recording of a stream with no window and no decimals is written as version 1, which has no other difference."""
MAX_FRAME_BYTES = 256 << 20

_FRAME_HEAD = struct.Struct("<II")
"""The length of a frame's payload, and the CRC-32 of all payloads so far."""
_MOST_LAST_FRAME_BYTES = 32


class _RecordingHeader(BaseModel, defer_build=True):
    kind: Kind
    condition: str
    declared: bool
    window: str | int | None = None
    decimals: Annotated[int, Field(ge=0, le=MAX_DECIMALS)] = 0


class Recorder:
    """Writes a recording. Each batch is flushed at once, so one that is cut off keeps all that came before."""

    def __init__(self, file: BinaryIO, stream: StreamType, window: Span | None = None) -> None:
        self._file = file
        self._checksum = 0
        self._compressor = zstandard.ZstdCompressor(level=1)
        self._began: float | None = None
        self.updates = 0
        file.write(MAGIC)
        optional = {"window": window.plain} if window else {}
        optional |= {"decimals": stream.decimals} if stream.decimals else {}
        stated = {"kind": stream.kind, "condition": stream.condition, "declared": stream.declared}
        self._write_frame({"version": VERSION if optional else 1, **optional, **stated})

    def write(self, batch: Batch, seconds: float) -> None:
        """Add a batch. `seconds` is its time on any clock, since only the time from the first batch is stored."""
        self._began = seconds if self._began is None else self._began
        for part in batch.split():
            compressed = self._compressor.compress(wire.encode(part))
            self._write_frame({"at": seconds - self._began, "batch": compressed})
        self.updates += len(batch)

    def finish(self) -> None:
        """Write the last frame, without which a reader takes the recording to be cut off."""
        self._write_frame({"updates": self.updates})

    def _write_frame(self, fields: dict[str, object]) -> None:
        payload = pack(fields)
        # Each checksum carries on from the last, so a frame that is lost or repeated shows too.
        self._checksum = zlib.crc32(payload, self._checksum)
        self._file.write(_FRAME_HEAD.pack(len(payload), self._checksum) + payload)
        self._file.flush()


def is_recording(path: Path) -> bool:
    """Whether `path` is a regular file that begins as a recording does."""
    if not path.is_file():
        return False
    file = InputFile(path)
    with file.bytes:
        return file.starts_with(MAGIC)


def is_cut_off(path: Path) -> bool:
    """Whether `path` is a regular file with the start of a recording, or nothing at all, but not its last frame."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if (start := file.read(len(MAGIC))) != MAGIC:
            return MAGIC.startswith(start)
        while len(head := file.read(_FRAME_HEAD.size)) == _FRAME_HEAD.size:
            length, _ = _FRAME_HEAD.unpack(head)
            payload = file.read(min(length, _MOST_LAST_FRAME_BYTES))
            if len(payload) == length and payload.startswith(pack({"updates": 0})[:-1]):
                return False
            file.seek(length - len(payload), os.SEEK_CUR)
    return True


def recorded_window(path: str) -> Span | None:
    """The window of the stream in this file, if it is a regular file and a recording."""
    if not is_recording(Path(path)):
        return None
    file = InputFile(path)
    with file.bytes:
        return _RecordingReader(file).header()[1]


def open_recording(path: str) -> Source:
    """Read the recording at `path`, and refuse any other kind of file."""
    file = InputFile(path)
    if not file.starts_with(MAGIC):
        raise InputError(f"{file.name} is not a recording. Other files go in with `turnsketch produce`")
    return read_recording(file)


def read_recording(file: InputFile) -> Source:
    """Read a file that is known to start with `MAGIC`."""
    reader = _RecordingReader(file)
    stream, window = reader.header()
    note = f"reading {file.name} as a recording of a {stream} stream" + (
        f", with the window {window}" if window else ""
    )
    batches = reader.batches(stream.kind)
    try:
        first = _first_telling(batches)
    except DamagedRecordingError as error:
        return Source(stream, _failing(error), status=ReadStatus(clock=lambda: 0.0), window=window).noting(
            note
        )
    timeline = _timeline_from(first) or (Timeline() if window and window.timed else None)

    def followed() -> Iterator[Batch]:
        for batch in itertools.chain([] if first is None else [first], batches):
            if timeline:
                timeline.follow(batch)
            yield batch

    status = ReadStatus(file.progress, clock=lambda: reader.seconds, timeline=timeline)
    return Source(stream, followed(), status=status, window=window).noting(note)


def _first_telling(batches: Iterator[Batch]) -> Batch | None:
    """The first batch with rows or a tick, and with the facts of any before it, which show nothing of times."""
    first = next(batches, None)
    while first is not None and not len(first) and first.tick is None:
        if (later := next(batches, None)) is None:
            break
        first = replace(later, facts=first.facts.joined(later.facts))
    return first


def _timeline_from(first: Batch | None) -> Timeline | None:
    """The first batch shows whether a recording has times, and whether they are dates."""
    if first is None or (first.times is None and first.tick is None):
        return None
    return Timeline(dated=first.latest_time is None or is_dated(first.latest_time))


def _failing(error: DamagedRecordingError) -> Iterator[Batch]:
    """Damage is reported when the batches are read, even if it comes before the first."""
    yield from ()
    raise error


class _RecordingReader:
    """Reads the frames in order: call `header` first, and then `batches`."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._offset = len(file.bytes.read(len(MAGIC)))
        self._checksum = 0
        self._updates = 0
        self.seconds = 0.0
        """The time from the first batch to the one that was read last."""

    def header(self) -> tuple[StreamType, Span | None]:
        try:
            fields = self._read_frame()
            is_newer = fields["version"] > VERSION
            if not is_newer:
                header = _RecordingHeader.model_validate(fields)
                window = None if header.window is None else Span.parse(header.window, "window")
                condition = Condition(header.condition)
                return StreamType(header.kind, condition, header.declared, header.decimals), window
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{self._file.name} cannot be read: its header is {error}") from error
        raise InputError(
            f"{self._file.name} has format version {fields['version']}, newer than this release: upgrade turnsketch"
        )

    def batches(self, kind: Kind) -> Iterator[Batch]:
        with self._file.bytes:
            while (batch := self._next_batch(kind)) is not None:
                self._updates += len(batch)
                yield batch

    def _next_batch(self, kind: Kind) -> Batch | None:
        """The batch in the next frame, or None if that frame properly ends the recording."""
        start = self._offset
        try:
            fields = self._read_frame()
            if "batch" not in fields:
                start = self._offset
                if fields["updates"] != self._updates or self._file.bytes.peek(1):
                    raise ValueError("followed by something that is not part of it")
                return None
            batch = _decoded(fields["batch"], kind)
            self.seconds = float(fields["at"])
            return batch
        except (KeyError, OSError, TypeError, ValueError, zstandard.ZstdError) as error:
            raise DamagedRecordingError(
                f"{self._file.name} is {error} at byte {start:,}. The {self._updates:,} updates before that are whole"
            ) from error

    def _read_frame(self) -> Any:
        """The fields of the next frame. The text of a ValueError completes the sentence "The file is ..."."""
        length, checksum = _FRAME_HEAD.unpack(self._read_exactly(_FRAME_HEAD.size))
        if length > MAX_FRAME_BYTES:
            raise ValueError("damaged (a frame has an impossible length)")
        payload = self._read_exactly(length)
        self._checksum = zlib.crc32(payload, self._checksum)
        if self._checksum != checksum:
            raise ValueError("damaged (a checksum does not match)")
        return unpack(payload)

    def _read_exactly(self, count: int) -> bytes:
        data = self._file.bytes.read(count)
        self._offset += len(data)
        if len(data) < count:
            raise ValueError("cut off")
        return data


def _decoded(compressed: bytes, kind: Kind) -> Batch:
    if not 0 <= zstandard.frame_content_size(compressed) <= MAX_FRAME_BYTES:
        raise ValueError("damaged (a batch is too large)")
    batch = wire.decode(zstandard.decompress(compressed))
    if batch.kind != kind or not (len(batch) or batch.tick is not None or batch.facts):
        raise ValueError("damaged (a batch does not belong to this stream)")
    return batch
