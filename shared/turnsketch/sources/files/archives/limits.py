"""How large an archive may turn out to be."""

from collections.abc import Callable

from turnsketch.base.errors import TooLargeError

MAX_FILES = 100_000
"""The most files in one input, and the most entries in one archive together with those inside it."""
MAX_DEPTH = 2
"""An archive may hold archives, but those may not."""
MAX_EXPANSION = 2_000
"""How many times its own size an archive may expand to, beyond `FREE_BYTES`. Deflate reaches 1,032 at most."""
FREE_BYTES = 256 << 20


class Allowance:
    """What one archive, with all the archives and compressed files inside it, has expanded to."""

    def __init__(self, name: str, stored_bytes: int, limit: int | None) -> None:
        """`limit` is the caller's own, on the same bytes."""
        self._name, self._limit = name, limit
        self.stored_bytes = stored_bytes
        self._bytes = self._entries = 0

    def count_entry(self) -> None:
        self._entries += 1
        if self._entries > MAX_FILES:
            raise TooLargeError(f"{self._name} has more than the limit of {MAX_FILES:,} members")

    def require_room(self, more: int) -> None:
        total = self._bytes + more
        if self._limit and total > self._limit:
            raise TooLargeError(f"{self._name} has more than {self._limit:,} bytes once decompressed")
        if total > FREE_BYTES + MAX_EXPANSION * self.stored_bytes:
            raise TooLargeError(
                f"{self._name} expands to more than the limit of {FREE_BYTES >> 20} MiB plus {MAX_EXPANSION:,} "
                "times its size. If you trust it, unpack it first"
            )

    def meter(self) -> Callable[[int], None]:
        """A function to tell one member's size so far. A member that is read again is not counted again."""
        counted = 0

        def count(size: int) -> None:
            nonlocal counted
            if size > counted:
                self.require_room(size - counted)
                self._bytes += size - counted
                counted = size

        return count
