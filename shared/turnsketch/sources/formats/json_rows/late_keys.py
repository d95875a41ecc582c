"""Watches for keys that the first rows lacked. A log may mark only its deletions, and have none among those rows."""

from collections.abc import Callable, Iterable, Sequence

from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.options import ReadOptions

_TELLING_MEANINGS = "delta", "op", "deleted", "amount"
_MOST_REMEMBERED = 1000


class LateKeys:
    """Most late keys are only left out, but some could change what a row means."""

    def __init__(self, header: Sequence[str], options: ReadOptions, note: Callable[[str], None]) -> None:
        self.harmless = dict.fromkeys(header)
        """The keys that need no further look."""
        self._note = note
        self._settled = {vocabulary.meaning(key) for key in header}
        """The meanings for which a late key would not have been used, had it come in time."""
        holds_set = options.kind != "vector" and options.condition in (None, "set", "binary")
        if "delta" in self._settled or (holds_set and vocabulary.edge_columns(header)):
            self._settled.add("amount")
        if options.columns:
            self._settled.update(_TELLING_MEANINGS)

    def telling(self, keys: Iterable[str]) -> list[str]:
        """Those of `keys` that are late, and could change what a row means."""
        late = [key for key in keys if key not in self.harmless]
        telling = [key for key in late if vocabulary.meaning(key) in _TELLING_MEANINGS]
        if len(self.harmless) < _MOST_REMEMBERED:
            self.harmless.update(dict.fromkeys(key for key in late if key not in telling))
        return telling

    def refusal(self, keys: Iterable[str], line: int) -> str | None:
        """Why the reading must stop at a row that has values for `keys`, if it must."""
        for key in self.telling(keys):
            if vocabulary.meaning(key) not in self._settled:
                return (
                    f"the first rows have no column {key!r:.60}, but this one does. Give every row that key. "
                    "If it means nothing, name the columns that do with --columns"
                )
            self.harmless[key] = None
            if len(self.harmless) < _MOST_REMEMBERED:
                self._note(f"left out the key {key!r:.60}, which first appears on line {line}")
        return None
