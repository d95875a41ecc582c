"""The names that an answer shows, with a mark in place of each that was dropped."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

from turnsketch.data.name_table import NameTable

_SMALLEST_HASH = 1 << 40
"""An id nearer to 0 is taken for an integer. Only one hash in eight million is that small."""


class ShownNames(Mapping[int, str]):
    """Serves one answer, and notes the ids that it could not name."""

    def __init__(self, tables: Sequence[NameTable], recovered: Mapping[int, str] | None = None) -> None:
        self._known = ChainMap[int, str](*cast(Sequence[Any], tables), dict(recovered or {}))
        self._is_whole = all(table.is_whole for table in tables)
        self.lost: set[int] = set()

    def __getitem__(self, key: int) -> str:
        try:
            return self._known[key]
        except KeyError:
            if self._is_whole or abs(int(key)) < _SMALLEST_HASH:
                raise
        self.lost.add(int(key))
        return f"<hash {int(key) % 2**64}>"

    def __contains__(self, key: object) -> bool:
        return key in self._known

    def __iter__(self) -> Iterator[int]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)

    def warnings(self, *, began_with_integers: bool = False) -> list[str]:
        if not self.lost:
            return []
        which = "1 name is" if len(self.lost) == 1 else f"{len(self.lost):,} names are"
        advice = (
            "The stream began with integer ids, so little room was set aside for names. To keep more, start it "
            "with a row that has a name, or give the job more memory"
            if began_with_integers
            else "Give the job more memory to keep more"
        )
        return [f"{which} shown as <hash …>, since not all names fitted. {advice}"]
