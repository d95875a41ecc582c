"""The names that an answer shows, with a mark in place of each that was dropped."""

from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import numpy as np

from turnsketch.data.answer import Answer
from turnsketch.data.edge_items import searched
from turnsketch.data.edge_name import EdgeName
from turnsketch.data.name_table import NameTable
from turnsketch.data.shown_ends import with_ends

_SMALLEST_HASH = 1 << 40
"""An id nearer to 0 is taken for an integer. Only one hash in eight million is that small."""


class ShownNames(Mapping[int, str]):
    """Serves one answer, and notes the ids that it could not name.

    An edge keeps its id in an answer, so it is no key here. `with_ends` adds the ends of those that were asked for.
    """

    def __init__(self, tables: Sequence[NameTable], recovered: Mapping[int, str] | None = None) -> None:
        self._known = ChainMap[int, str](*cast(Sequence[Any], tables), dict(recovered or {}))
        self._is_whole = all(table.is_whole for table in tables)
        spans = [table.edge_span for table in tables if table.edge_span is not None]
        self._edge_span = max(spans, default=None)
        self._edges: dict[int, EdgeName | None] = {}
        self.lost: set[int] = set()

    def __getitem__(self, key: int) -> str:
        name = self._known.get(key)
        if name is not None and not isinstance(name, EdgeName):
            return name
        is_hash = isinstance(key, int | np.integer) and _SMALLEST_HASH <= abs(int(key)) <= 2**63
        if self._edge_span is not None and (name or is_hash):
            self._edges[int(key)] = name
            raise KeyError(key)
        if self._is_whole or not is_hash:
            raise KeyError(key)
        self.lost.add(int(key))
        return f"<hash {int(key) % 2**64}>"

    def __contains__(self, key: object) -> bool:
        return key in self._known and not isinstance(self._known[cast(int, key)], EdgeName)

    def __iter__(self) -> Iterator[int]:
        return iter(self._known) if self._edge_span is None else filter(self.__contains__, self._known)

    def __len__(self) -> int:
        return len(self._known) if self._edge_span is None else sum(1 for _ in self)

    def with_ends(self, answer: Answer) -> Answer:
        """The answer, with the ends of the edges whose names were asked for since the last call."""
        edges, self._edges = self._edges, {}
        if not edges:
            return answer
        unnamed = np.array([edge for edge, name in edges.items() if name is None], np.int64)
        edges |= searched(unnamed, self._edge_span or 0)
        self.lost.update(edge for edge, name in edges.items() if name is None)
        return with_ends(answer, {edge: name.ends if name else (None, None) for edge, name in edges.items()})

    def warnings(self, *, began_with_integers: bool = False) -> list[str]:
        if not self.lost:
            return []
        if self._edge_span is not None:
            cause = (
                "they came without names, or in a snapshot that has none"
                if self._is_whole
                else "not all names fitted. Give the job more memory to keep more"
            )
            return [f"the ends of {len(self.lost):,} edge(s) are not known, since {cause}"]
        which = "1 name is" if len(self.lost) == 1 else f"{len(self.lost):,} names are"
        advice = (
            "The stream began with integer ids, so little room was set aside for names. To keep more, start it "
            "with a row that has a name, or give the job more memory"
            if began_with_integers
            else "Give the job more memory to keep more"
        )
        return [f"{which} shown as <hash …>, since not all names fitted. {advice}"]
