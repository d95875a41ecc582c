"""The members of a zip archive.

`zipfile` reads the index. The members are decompressed here, since it would undo bzip2 and LZMA with no bound on
memory.
"""

import bz2
import itertools
import lzma
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import zstandard

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files import compression
from turnsketch.sources.files.archives.storage import IndexReader, Member, StoredArchive
from turnsketch.sources.files.parts import member_name

MAX_INDEX_BYTES = 16 << 20

_LOCAL_HEADER = struct.Struct("<4s22xHH")
"""What comes before a member's data: a signature, and the lengths of the name and the extra field that follow."""
_IS_ENCRYPTED, _HAS_END_MARK, _HAS_UTF8_NAME = 1, 2, 1 << 11
_ZSTANDARD = 93
_CODECS: dict[int, compression.Codec] = {
    zipfile.ZIP_DEFLATED: lambda: zlib.decompressobj(-zlib.MAX_WBITS),
    zipfile.ZIP_BZIP2: bz2.BZ2Decompressor,
    zipfile.ZIP_LZMA: lambda: lzma.LZMADecompressor(lzma.FORMAT_ALONE),
    _ZSTANDARD: lambda: zstandard.ZstdDecompressor().decompressobj(),
}
_LZMA_PROPERTIES = slice(4, 9)
_CHUNK_BYTES = 1 << 20


def members_of(archive: StoredArchive) -> Iterator[Member]:
    too_long = TooLargeError(
        f"{archive.name} has too many members: its index is over the limit of {MAX_INDEX_BYTES >> 20} MiB"
    )
    try:
        with zipfile.ZipFile(IndexReader(archive, MAX_INDEX_BYTES, too_long)) as index:
            entries = index.infolist()
    except InputError:
        raise
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError, struct.error) as error:
        raise archive.damage("the index at its end cannot be read") from error
    _require_apart(entries, archive)
    for entry in entries:
        name = _name_of(entry)
        if not name.endswith("/"):
            is_file = stat.S_IFMT(entry.external_attr >> 16) not in (stat.S_IFLNK, stat.S_IFCHR, stat.S_IFBLK)
            yield Member(name, entry.file_size, partial(_contents, archive, entry) if is_file else None)


def _require_apart(entries: list[zipfile.ZipInfo], archive: StoredArchive) -> None:
    """Members that share their data can make a small archive expand without end."""
    for entry, later in itertools.pairwise(sorted(entries, key=lambda entry: entry.header_offset)):
        if entry.header_offset + _LOCAL_HEADER.size + entry.compress_size > later.header_offset:
            raise archive.damage("its members overlap, as those of a zip bomb do")


def _name_of(entry: zipfile.ZipInfo) -> str:
    name = entry.filename
    if not entry.flag_bits & _HAS_UTF8_NAME:  # Many programs write UTF-8 without saying so.
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return name.replace("\\", "/")


def _contents(archive: StoredArchive, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    name = member_name(archive.name, _name_of(entry))
    if entry.flag_bits & _IS_ENCRYPTED:
        raise InputError(f"{name} is encrypted: unpack the archive with its password first")
    if entry.compress_type not in (zipfile.ZIP_STORED, *_CODECS):
        method = zipfile.compressor_names.get(entry.compress_type, entry.compress_type)  # type: ignore[attr-defined]
        raise InputError(f"{name} is compressed by a method that cannot be read ({method}): unpack it first")
    size = checksum = 0
    try:
        for chunk in _decompressed(_stored_data(archive, entry), entry):
            size, checksum = size + len(chunk), zlib.crc32(chunk, checksum)
            if size > entry.file_size:
                break
            # A small member is checked before any of it is taken for rows.
            if size < entry.file_size or checksum == entry.CRC:
                yield chunk
    except compression.DAMAGE_ERRORS as error:
        raise InputError(f"{name} is damaged or cut off: {error}") from error
    if (size, checksum) != (entry.file_size, entry.CRC):
        raise InputError(f"{name} is damaged: its size or checksum is not the one that the archive states")


def _stored_data(archive: StoredArchive, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    header = archive.read(entry.header_offset, _LOCAL_HEADER.size)
    if len(header) < _LOCAL_HEADER.size or not header.startswith(b"PK\x03\x04"):
        raise archive.damage("a member is not where the index says")
    _, name_length, extra_length = _LOCAL_HEADER.unpack(header)
    return archive.chunks(entry.header_offset + len(header) + name_length + extra_length, entry.compress_size)


def _decompressed(stored: Iterator[bytes], entry: zipfile.ZipInfo) -> Iterator[bytes]:
    if entry.compress_type == zipfile.ZIP_STORED or not entry.compress_size:
        return stored
    if entry.compress_type == zipfile.ZIP_LZMA:  # Give the data the header that an .lzma file has.
        first = next(stored)
        size = b"\xff" * 8 if entry.flag_bits & _HAS_END_MARK else entry.file_size.to_bytes(8, "little")
        stored = itertools.chain([first[_LZMA_PROPERTIES] + size + first[_LZMA_PROPERTIES.stop :]], stored)
    return compression.decompressed(stored, _CODECS[entry.compress_type], _CHUNK_BYTES)
