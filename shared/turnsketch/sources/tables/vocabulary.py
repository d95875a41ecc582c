"""The words by which headers name their columns, and by which rows say insert or delete."""

import re
import unicodedata
from collections.abc import Container, Sequence

_INSERT = "+ add added insert inserted insertion ins put create created link linked connect follow join"
_DELETE = "- − – remove removed delete deleted deletion del rm drop unlink unlinked disconnect unfollow leave"
SIGNS = dict.fromkeys(_INSERT.split(), 1) | dict.fromkeys(_DELETE.split(), -1)
LETTER_SIGNS = {"a": 1, "i": 1, "d": -1, "r": -1}
"""These mean something only in a column that is known to hold operations."""

_PAIRS = (
    "source:target source:destination source:dest src:dst src:dest src:tgt src:trg from:to sender:receiver "
    "sender:recipient origin:destination origin:dest caller:callee follower:followee follower:followed "
    "follower:following user:friend user:target person:friend person:contact parent:child head:tail citing:cited "
    "rater:ratee payer:payee buyer:seller u:v a:b i:j 1:2 0:1 one:two start:end first:second left:right x:y"
)
"""The words that tell the two ends of an edge apart, the most telling first."""
_ENDS = [tuple(pair.split(":")) for pair in _PAIRS.split()]
_NOT_VERTICES = {"port", "lat", "lon", "lng", "latitude", "longitude", "bytes", "type", "valid", "year"}
_MEANINGS = {
    "index": "index idx item itemid id key element name word term token sku product productid url tag label",
    "delta": "delta change diff increment",
    "op": "op operation action",
    "time": "time timestamp ts t date datetime unixtime unixts epoch when day createdat eventtime",
    "amount": "count amount quantity qty weight w value freq frequency units",
    "remark": "rating score relationship distance cost length note notes comment comments description type color "
    "sentiment polarity trust vote year status code age port",
}
_MEANING_OF = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_FILLER = {"id", "node", "nodeid", "vertex", "name", "index", "idx"}


def words(name: str) -> list[str]:
    """
    >>> words("FromNodeId"), words("user_1"), words("Time (s)")
    (['from', 'node', 'id'], ['user', '1'], ['time'])
    """
    plain = re.sub(r"\(.*?\)|\[.*?\]", "", unicodedata.normalize("NFKC", name[:200]))
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def meaning(name: str) -> str | None:
    """One of index, delta, op, time, amount and remark."""
    parts = words(name)
    if found := _MEANING_OF.get("".join(parts)) or (parts[-1:] == ["sentiment"] and "remark"):
        return found
    if parts and (parts[-1] in ("time", "timestamp", "date", "at", "ts") or parts[0] == "timestamp"):
        return "time"
    return None


def numbers_rows(name: str) -> bool:
    return set(words(name)) <= {"id", "index", "row", "line", "no", "nr", "number", "edge", "unnamed", "0"}


def names_id(name: str) -> bool:
    return _stems(name)[-1:] == ["id"]


def edge_columns(header: Sequence[str], measures: Container[int] = ()) -> tuple[int, int] | None:
    """The two columns that a header names as the ends of an edge. Those at `measures` hold no ids.

    >>> edge_columns(["when", "Target ID", "Source ID"]), edge_columns(["protein1", "protein2", "score"])
    ((2, 1), (0, 1))
    """
    named = {
        place: _stems(name)
        for place, name in enumerate(header)
        if meaning(name) != "time" and place not in measures and _NOT_VERTICES.isdisjoint(words(name))
    }
    for marks in _ENDS:
        firsts, seconds = (
            [(place, _without(mark, stems)) for place, stems in named.items() if mark in stems]
            for mark in marks
        )
        pairs = [(len(rest), u, v) for u, rest in firsts for v, other in seconds if u != v and rest == other]
        # A bare 1 and 2 are data. More than two of a numbered kind, such as V1 to V3, say nothing of the ends.
        if marks[0].isdigit():
            pairs = [
                pair
                for pair in pairs
                if not header[pair[1]].isdigit() and not _numbering_goes_on(named, pair)
            ]
        if pairs:
            return min(pairs)[1:]
    return None


def _stems(name: str) -> list[str]:
    return words(re.sub(r"(?i)(?<=[a-z]{2})(nodeid|node|id)$", r" \1", name))


def _without(mark: str, stems: list[str]) -> list[str]:
    return [stem for stem in stems if stem != mark and stem not in _FILLER]


def _numbering_goes_on(named: dict[int, list[str]], pair: tuple[int, int, int]) -> bool:
    def unnumbered(place: int) -> list[str]:
        return [stem for stem in named[place] if not stem.isdigit()]

    return sum(unnumbered(place) == unnumbered(pair[1]) for place in named) > 2
