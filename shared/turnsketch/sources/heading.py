"""The first line of a generated file, a comment in which it states its own kind and condition."""

import re
from typing import cast

from turnsketch.base.conditions import Kind, StreamType
from turnsketch.base.errors import InputError

VERSION = 1


def heading(stream: StreamType) -> bytes:
    return f"# turnsketch stream {VERSION} kind={stream.kind} condition={stream.condition}\n".encode()


def stated_type(text: bytes, name: str) -> StreamType | None:
    if not (start := re.match(rb"# turnsketch stream (\d{1,9}) ", text)):
        return None
    if int(start[1]) > VERSION:
        raise InputError(
            f"{name} has format version {int(start[1])}, newer than this release: upgrade turnsketch"
        )
    if not (stated := re.match(rb"kind=(graph|vector) condition=([\w:]+)", text[start.end() : 200])):
        raise InputError(f"{name}, line 1: expected `kind=graph|vector condition=...`")
    return StreamType.of(cast(Kind, stated[1].decode()), stated[2].decode())
