"""The hashes behind all randomness. Stored state depends on them, so they never change.

A key is derived from the seed with BLAKE2b. Ids are then hashed under that key with `mix`, the finaliser of
SplitMix64 (Steele, Lea and Flood, 2014). `turnsketch.kernels.hashing` has the same functions for kernels.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

MIX_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def derive_key(seed: int, *labels: str | int) -> int:
    """A signed 64-bit key for one use of the seed: BLAKE2b-64 of `seed/label/...`, read little-endian."""
    text = "/".join(str(part) for part in (seed, *labels))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little", signed=True)


def mix(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """Scramble each 64-bit value, one to one."""
    bits = values.view(np.uint64)
    bits = (bits ^ (bits >> np.uint64(30))) * MIX_MULTIPLIERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * MIX_MULTIPLIERS[1]
    return (bits ^ (bits >> np.uint64(31))).view(np.int64)


def unmix(values: NDArray[np.int64]) -> NDArray[np.int64]:
    """The inverse of `mix`."""

    def unshifted(bits: NDArray[np.uint64], shift: int) -> NDArray[np.uint64]:
        undone: NDArray[np.uint64] = bits ^ (bits >> np.uint64(shift)) ^ (bits >> np.uint64(2 * shift))
        return undone

    first, second = (np.uint64(pow(int(multiplier), -1, 2**64)) for multiplier in MIX_MULTIPLIERS)
    bits = unshifted(values.view(np.uint64), 31) * second
    return unshifted(unshifted(bits, 27) * first, 30).view(np.int64)


def hash_pairs(key: int, first: NDArray[np.int64], second: NDArray[np.int64]) -> NDArray[np.int64]:
    """Hash ordered pairs of ids."""
    return mix(mix(first ^ np.int64(key)) ^ second)
