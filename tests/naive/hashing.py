"""The hashes as docs/formats.md defines them, on Python's own integers, from 0 to 2⁶⁴ − 1."""

import hashlib
import re
import unicodedata

MASK = 2**64 - 1


def key(*parts):
    digest = hashlib.blake2b("/".join(map(str, parts)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little")


def mix(x):
    x &= MASK
    x = ((x ^ (x >> 30)) * 0xBF58476D1CE4E5B9) & MASK
    x = ((x ^ (x >> 27)) * 0x94D049BB133111EB) & MASK
    return x ^ (x >> 31)


def pair(hash_key, first, second):
    return mix(mix(first ^ hash_key) ^ second)


def text_id(text):
    if re.fullmatch(r"0|-?[1-9][0-9]*", text) and -(2**63) <= int(text) < 2**64:
        return int(text) % 2**64
    data = unicodedata.normalize("NFC", text).encode()
    digest = mix(key(0, "text-id") ^ len(data))
    for start in range(0, len(data), 8):
        digest = mix(digest ^ int.from_bytes(data[start : start + 8], "little"))
    return digest
