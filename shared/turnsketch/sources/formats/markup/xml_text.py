"""Tells an XML document by its start, and gives its text as UTF-8 however it was saved."""

import codecs
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files import decoding
from turnsketch.sources.formats.common.head import FileHead

_MAX_PROLOG_BYTES = 1 << 20
"""How much may come before the root element."""
_BYTES_JUDGED = 1 << 16

_XML_START = re.compile(rb"\s*+<(?:\?xml|!--|!DOCTYPE|graphml|gexf)")
_ROOT = re.compile(
    rb"(?s)(?:\s+|<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^\[>]*+(?:\[.*?\]\s*)?>)*+"
    rb"<(?:[^\s<>/:!?]++:)?(?P<name>[^\s<>/:!?]++)[\s/>]"
)
_DECLARATION = re.compile(rb"(?s)(?:\s+|<!--.*?-->)*+(?P<declaration><\?xml\s.*?\?>)")
_ENCODING = re.compile(rb"""\sencoding\s*=\s*["'](?P<name>[ -~]{1,40}?)["']""")

_READ_AS_UTF8 = "utf-8", "utf-16", "utf-32", "ascii"
"""A declaration that could be read byte by byte is not in UTF-16, though many programs write that it is."""
_NO_CHARACTER_SETS = "idna", "punycode", "unicode-escape", "raw-unicode-escape"

_OWN_DECLARATION = b'<?xml version="1.0" standalone="yes"?>'
"""Unless a document is standalone, expat silently drops unknown entities from attributes, which could merge ids."""


class XmlText(NamedTuple):
    root: str | None
    """The name of the root element, if one was found."""
    chunks: Iterator[bytes]
    """The whole document in UTF-8, with every line where it was, and our own declaration in place of its own."""


def root_name(head: FileHead) -> str | None:
    """The name of the root element without its prefix, if the file's first bytes are XML and reach that far."""
    return _root_in(_start_of(head))


def starts_as_xml(head: FileHead) -> bool:
    return bool(_XML_START.match(_start_of(head)))


def text_of(head: FileHead) -> XmlText:
    """Read as far as the root element, however long that takes on a pipe."""
    chunks: Iterator[bytes] = head.chunks
    encoding = head.options.encoding or decoding.wide_encoding(head.first_bytes)
    if not encoding:
        start = _through_root(chunks, head.name)
        encoding, chunks = _declared_encoding(start, head.name), itertools.chain([start], chunks)
    if encoding:
        chunks = decoding.from_encoding(chunks, head.name, encoding)
    chunks = map(decoding.Utf8Mender(head.name, head.note).mended, _in_whole_characters(chunks))

    start = _through_root(chunks, head.name)
    if found := _DECLARATION.match(start):
        line_ends = re.sub(rb"[^\r\n]", b"", found["declaration"])
        start = start[: found.start("declaration")] + line_ends + start[found.end() :]
    return XmlText(_root_in(start), itertools.chain([_OWN_DECLARATION + start], chunks))


def _root_in(start: bytes) -> str | None:
    root = _ROOT.match(start)
    return root["name"].decode(errors="replace") if root else None


def _start_of(head: FileHead) -> bytes:
    return decoding.legible(head.first_bytes[:_BYTES_JUDGED])


def _through_root(chunks: Iterator[bytes], name: str) -> bytes:
    """Take chunks until they hold the name of the root element, or plainly are no XML."""
    start = b""
    for chunk in chunks:
        start += chunk
        text = start.removeprefix(codecs.BOM_UTF8).lstrip()
        if _ROOT.match(text, 0, _MAX_PROLOG_BYTES) or (text and not text.startswith(b"<")):
            break
        if len(start) > _MAX_PROLOG_BYTES:
            raise TooLargeError(f"{name} has no root element in its first {_MAX_PROLOG_BYTES >> 20} MiB")
    return start


def _declared_encoding(start: bytes, name: str) -> str | None:
    """The encoding that the document states, unless it is to be read as UTF-8. A byte order mark overrules it."""
    found = _DECLARATION.match(start)
    if not found or not (stated := _ENCODING.search(found["declaration"])):
        return None
    encoding = stated["name"].decode()
    if not decoding.is_text_encoding(encoding) or codecs.lookup(encoding).name in _NO_CHARACTER_SETS:
        raise InputError(
            f"{name} states the encoding {encoding!r}, which is not known: name it with --encoding"
        )
    return None if codecs.lookup(encoding).name.startswith(_READ_AS_UTF8) else encoding


def _in_whole_characters(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, in chunks that are not empty and do not end in the middle of a UTF-8 character."""
    held = b""
    for chunk in chunks:
        text = held + chunk
        last_character = re.search(rb"[\xc0-\xff][\x80-\xbf]*\Z", text[-3:])
        held = last_character[0] if last_character else b""
        if whole := text[: len(text) - len(held)]:
            yield whole
    if held:
        yield held
