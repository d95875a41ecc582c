"""msgpack with numpy arrays, and the checksummed envelope of stored documents. See docs/formats.md."""

import io
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from turnsketch.base.errors import InputError

_ARRAY_EXTENSION = 1
_NUMBER_KINDS = "biuf"
_CHECKSUM_BYTES = 4
_HEADER_READ_BYTES = 4096


def narrowest(array: NDArray[Any]) -> NDArray[Any]:
    """The same numbers, little-endian, in the narrowest type that holds them."""
    chosen = array.dtype
    if chosen.kind in "iu":
        # One pass is enough where nothing is negative, as with most ids.
        low, high = 0, int(np.bitwise_or.reduce(array, axis=None))
        if high < 0:
            low, high = int(array.min()), int(array.max())
        for candidate in map(np.dtype, ("i1", "u1", "i2", "u2", "i4", "u4")):
            if np.iinfo(candidate).min <= low and high <= np.iinfo(candidate).max:
                chosen = candidate
                break
    return array.astype(chosen.newbyteorder("<"), order="C", copy=False)


def pack(document: object) -> bytes:
    """Encode plain data and numeric arrays."""
    return bytes(msgpack.packb(document, default=_pack_numpy))


def unpack(data: bytes) -> Any:
    """Decode what `pack` wrote. Raises ValueError on anything else."""
    try:
        return msgpack.unpackb(data, ext_hook=_unpack_array, strict_map_key=False)
    except (TypeError, msgpack.UnpackException) as error:
        raise ValueError(str(error)) from error


def split_header(data: bytes, *, arrays: bool = True) -> tuple[Any, memoryview]:
    """Decode the msgpack value that starts `data`, and return it with the bytes that follow."""
    limit = len(data) + _HEADER_READ_BYTES
    reader = msgpack.Unpacker(
        io.BytesIO(data),
        read_size=_HEADER_READ_BYTES,
        max_buffer_size=limit,
        strict_map_key=False,
        ext_hook=_unpack_array if arrays else msgpack.ExtType,
    )
    try:
        return reader.unpack(), memoryview(data)[reader.tell() :]
    except msgpack.OutOfData as error:
        raise ValueError("it ends too soon") from error
    except (TypeError, msgpack.UnpackException) as error:
        raise ValueError(str(error)) from error


@dataclass(frozen=True)
class Envelope:
    """A kind of stored document: a msgpack map that starts with `format` and ends with `checksum`."""

    noun: str
    version: int
    error: type[InputError] = InputError

    def seal(self, fields: Mapping[str, object]) -> bytes:
        blank = bytes(_CHECKSUM_BYTES)
        document = pack({"format": self._name, "version": self.version, **fields, "checksum": blank})
        body = memoryview(document)[:-_CHECKSUM_BYTES]
        return b"".join((body, _checksum(body)))

    def open(self, data: bytes) -> dict[str, Any]:
        """The fields that were sealed, with the `version` that wrote them."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise self.error(f"a {self.noun} is bytes, not {type(data).__name__}")
        if pack("format") + pack(self._name) not in bytes(data[:64]):
            raise self.error(f"this is not a turnsketch {self.noun}")
        if not is_intact(data):
            raise self.error(f"the {self.noun} is damaged or cut off: its checksum does not match")
        try:
            fields = dict(unpack(data))
            version = int(fields["version"])
        except (KeyError, TypeError, ValueError) as error:
            raise self.error(f"the {self.noun} is damaged: {error}") from error
        if version > self.version:
            raise self.error(
                f"the {self.noun} has format version {version}, newer than the {self.version} "
                "that this release reads: upgrade turnsketch"
            )
        return fields

    @property
    def _name(self) -> str:
        return f"turnsketch {self.noun}"


def is_intact(sealed: bytes) -> bool:
    return _checksum(memoryview(sealed)[:-_CHECKSUM_BYTES]) == sealed[-_CHECKSUM_BYTES:]


def _checksum(body: memoryview) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")


def _pack_numpy(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray) and value.dtype.kind in _NUMBER_KINDS:
        stored = narrowest(value)
        header = pack([value.dtype.str[1:], stored.dtype.str[1:], value.shape])
        return msgpack.ExtType(_ARRAY_EXTENSION, b"".join((header, stored.reshape(-1).data)))
    if isinstance(value, int):
        raise TypeError(f"cannot store {value}: integers must fit in 64 bits")
    raise TypeError(f"cannot store a {type(value).__name__}: use plain data and numeric arrays")


def _unpack_array(code: int, data: bytes) -> NDArray[Any]:
    (held, stored, shape), raw = split_header(data, arrays=False)
    if code != _ARRAY_EXTENSION or held[0] not in _NUMBER_KINDS or stored[0] not in _NUMBER_KINDS:
        raise ValueError("it holds something other than plain data and numeric arrays")
    return np.frombuffer(raw, f"<{stored}").astype(held).reshape(shape)
