"""The words by which headers name their columns, and by which rows say insert or delete.

A format needs them to tell a header from a row. Recognition needs them to give the columns their roles.
"""

import re
import unicodedata
from collections.abc import Container, Sequence
from typing import Literal

_INSERT = "+ add added insert inserted insertion ins put create created link linked connect follow join"
_DELETE = "- − – remove removed delete deleted deletion del rm drop unlink unlinked disconnect unfollow leave"
# How Flink and Delta Lake log a change. An update is the old row taken back, and the new one added.
_LOGGED_INSERT, _LOGGED_DELETE = "+i +u update_postimage", "-d -u update_preimage"
SIGNS = dict.fromkeys(f"{_INSERT} {_LOGGED_INSERT}".split(), 1) | dict.fromkeys(
    f"{_DELETE} {_LOGGED_DELETE}".split(), -1
)
"""The words for an operation, each with the sign of its delta."""

_WORDS_BY_MEANING = {
    "index": "index idx item itemid id key element name word term token sku product productid url tag label",
    "delta": "delta change diff increment",
    "op": "op operation action optype operationtype cdcop cdcoperation rowkind",
    "time": "time timestamp ts t date datetime unixtime unixts epoch when day createdat eventtime",
    "amount": "count amount quantity qty weight w value freq frequency units",
    "remark": "rating score relationship distance cost length note notes comment comments description type color "
    "sentiment polarity trust vote year status code age port lat lon lng latitude longitude zip zipcode "
    "postcode phone version rank month",
}
_MEANING_OF = {word: meaning for meaning, words in _WORDS_BY_MEANING.items() for word in words.split()}
_LAST_WORDS_OF_TIMES = "time", "timestamp", "date", "at", "ts"
_ROW_NUMBER_WORDS = {"id", "index", "row", "line", "no", "nr", "number", "edge", "unnamed", "0"}
_BOOKKEEPING = r"(?i)_.*|unnamed: \d+|level_\d+|row[ _]?(number|num|no|nr|names?)?|seq(uence)?|offset|lsn"
"""The names of columns that a program added to number or track the rows."""

_SEQUENCE = r"(event|log|change|row)?(id|seq|seqno|sequence|sequencenumber)|offset|lsn|commitversion"
_WORDS_OF_MONEY = {"amount", "revenue", "sales", "price", "total"}
_WORDS_OF_AMOUNTS = {*_WORDS_OF_MONEY, "quantity", "qty", "balance", "units"}

_DELETIONS = "deleted delete del deletion removed removal tombstone unfollowed unfriended unlinked"
_ENDINGS = (
    "inactive disabled deactivated archived cancelled canceled revoked voided discarded end ended expired closed "
    "terminated left disconnected unsubscribed churned"
)
_DELETION_WORDS, _ENDING_WORDS = set(_DELETIONS.split()), set(_ENDINGS.split())
_ENDING_NAMES = {"validto", "validuntil"}
_LIVE_WORDS = {"active", "enabled", "current", "live", "exists"}
_MARK_FILLER = (
    "is was has been at on date time timestamp datetime ts dt utc flag flg ind yn soft marked as row record edge link "
    "sdc ab cdc fivetran peerdb hoodie"
)
_AROUND_A_MARK = frozenset(_MARK_FILLER.split())
"""The words that the name of a mark may have besides. The last are the prefixes of tools that copy databases."""

_END_PAIRS = (
    "source:target source:destination source:dest src:dst src:dest src:tgt src:trg from:to sender:receiver "
    "sender:recipient origin:destination origin:dest caller:callee follower:followee follower:followed "
    "follower:following user:friend user:target person:friend person:contact parent:child head:tail citing:cited "
    "rater:ratee payer:payee buyer:seller u:v a:b i:j 1:2 0:1 one:two start:end first:second left:right x:y"
)
_END_WORDS = [tuple(pair.split(":")) for pair in _END_PAIRS.split()]
"""The pairs of words that tell the two ends of an edge apart, the most telling first."""
_NOT_VERTICES = {"port", "lat", "lon", "lng", "latitude", "longitude", "bytes", "type", "valid", "year"}
"""A name with one of these words, such as `Src Port`, is about an end of an edge but is not its id."""
_FILLER = {"id", "node", "nodeid", "vertex", "name", "index", "idx"}
"""The words that one end's name may have and the other's lack."""

_MAX_NAME_LENGTH = 200
_IN_BRACKETS = r"\(.*?\)|\[.*?\]"
_CAMEL_CASE_SEAM = r"(?<=[a-z])(?=[A-Z])"
_LETTERS_OR_DIGITS = r"[^\W\d_]+|\d+"
_JOINED_ID_SUFFIX = r"(?i)(?<=[a-z]{2})(nodeid|node|id)$"  # As in `userid` and `fromnode`.


def words(name: str) -> list[str]:
    """The words and numbers in a column's name, in lower case, without anything in brackets.

    >>> words("FromNodeId"), words("user_1"), words("Time (s)")
    (['from', 'node', 'id'], ['user', '1'], ['time'])
    """
    plain = re.sub(_IN_BRACKETS, "", unicodedata.normalize("NFKC", name[:_MAX_NAME_LENGTH]))
    return re.findall(_LETTERS_OR_DIGITS, re.sub(_CAMEL_CASE_SEAM, " ", plain).lower())


def meaning(name: str) -> str | None:
    """What a column's name says that it holds: index, delta, op, deleted, time, amount or remark. Else None."""
    parts = words(name)
    if not parts:
        return None
    if known := _MEANING_OF.get("".join(parts)):
        return known
    if _mark_word(name) in _DELETION_WORDS:
        return "deleted"
    if parts[-1] == "sentiment":
        return "remark"
    if parts[-1] in _LAST_WORDS_OF_TIMES or parts[0] == "timestamp":
        return "time"
    return None


def possible_mark(name: str) -> Literal["deleted", "active"] | None:
    """The role, `deleted` or `active`, that a column of this name may have, though that is not certain."""
    parts = words(name)
    if (
        _mark_word(name) in _ENDING_WORDS
        or "".join(parts) in _ENDING_NAMES
        or {"deleted", "removed"} & {*parts}
    ):
        return "deleted"
    return "active" if _mark_word(name) in _LIVE_WORDS else None


def names_activity(name: str) -> bool:
    return _mark_word(name) in ("active", "inactive")


def names_state(name: str) -> bool:
    return words(name)[-1:] in (["status"], ["state"])


def names_currency(name: str) -> bool:
    return "".join(words(name)) in ("currency", "currencycode", "ccy", "währung", "devise", "moneda")


def speaks_of_amounts(name: str) -> bool:
    """Unlike the meaning `amount`, this holds of several columns in one table, as `qty_sold` and `unit_price`."""
    return not _WORDS_OF_AMOUNTS.isdisjoint(words(name)) and not names_id(name)


def names_money(name: str) -> bool:
    return not _WORDS_OF_MONEY.isdisjoint(words(name))


def names_sequence(name: str) -> bool:
    """Whether a column of this name may number the rows of a log in the order in which they happened."""
    return bool(re.fullmatch(_SEQUENCE, "".join(words(name))))


def names_bookkeeping(name: str) -> bool:
    return bool(re.fullmatch(_BOOKKEEPING, name))


def names_row_numbers(name: str) -> bool:
    """Whether this is a usual name for a column that only numbers the rows."""
    return set(words(name)) <= _ROW_NUMBER_WORDS


def names_id(name: str) -> bool:
    """Whether the name ends in the word `id`."""
    return stems(name)[-1:] == ["id"]


def edge_columns(header: Sequence[str], measures: Container[int] = ()) -> tuple[int, int] | None:
    """The places of the two columns that a header names as the ends of an edge.

    The columns at the places in `measures` are known to hold no ids.

    >>> edge_columns(["when", "Target ID", "Source ID"]), edge_columns(["protein1", "protein2", "score"])
    ((2, 1), (0, 1))
    """
    named = {
        place: stems(name)
        for place, name in enumerate(header)
        if meaning(name) != "time" and place not in measures and _NOT_VERTICES.isdisjoint(words(name))
    }
    for u_word, v_word in _END_WORDS:
        pairs = _pairs_told_apart_by(u_word, v_word, named)
        if u_word.isdigit():
            # A bare 1 and 2 are data, and a longer series such as V1 to V3 says nothing of the ends.
            pairs = [(u, v) for u, v in pairs if not header[u].isdigit() and not _is_in_series(u, named)]
        if pairs:
            return pairs[0]
    return None


def stems(name: str) -> list[str]:
    """The words of a name, with a final `id` or `node` split off even where nothing marks the seam."""
    return words(re.sub(_JOINED_ID_SUFFIX, r" \1", name))


def _mark_word(name: str) -> str | None:
    """The one word that is left of a name such as `is_deleted` or `removed_at`."""
    left = [word for word in words(re.sub(r"(?i)^is(?=del|act)", "", name)) if word not in _AROUND_A_MARK]
    return left[0] if len(left) == 1 else None


def _pairs_told_apart_by(u_word: str, v_word: str, named: dict[int, list[str]]) -> list[tuple[int, int]]:
    """The pairs of columns whose names differ only in these two words, those with the plainest names first."""
    u_names, v_names = _other_words(u_word, named), _other_words(v_word, named)
    pairs = [(u, v) for u in u_names for v in v_names if u != v and u_names[u] == v_names[v]]
    return sorted(pairs, key=lambda pair: len(u_names[pair[0]]))


def _other_words(word: str, named: dict[int, list[str]]) -> dict[int, list[str]]:
    """For each column whose name has `word`, the other words of that name that matter."""
    return {
        place: [stem for stem in name if stem != word and stem not in _FILLER]
        for place, name in named.items()
        if word in name
    }


def _is_in_series(place: int, named: dict[int, list[str]]) -> bool:
    """Whether more than two columns have the name of the one at `place`, apart from their numbers."""
    unnumbered = {other: [stem for stem in name if not stem.isdigit()] for other, name in named.items()}
    return list(unnumbered.values()).count(unnumbered[place]) > 2
