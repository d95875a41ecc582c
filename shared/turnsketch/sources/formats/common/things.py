"""What the name of a column of ids says that they are ids of."""

from turnsketch.sources.formats.common import vocabulary

_PEOPLE = (
    "user person people member account customer client shopper buyer seller vendor supplier employee worker manager "
    "boss supervisor agent author writer editor reviewer reader viewer listener student teacher advisor adviser "
    "mentor patient doctor actor director artist player friend follower contact owner subscriber visitor voter "
    "developer contributor investor guest host driver passenger kunde cliente usuario uid usr cust acct emp"
)
_SORTS_WITH_ONE_NAME = (
    "album playlist country school university event game app device session disease symptom plant pollinator recipe "
    "ingredient skill job role permission file ip question brand"
)
_SORTS = (
    _PEOPLE,
    "product item sku article good artikel produkt producto prod stock asin upc ean iid",
    "movie film video show title",
    "book isbn",
    "song track",
    "paper publication document doc",
    "post tweet message comment",
    "shop store merchant business restaurant",
    "city town place location venue",
    "company firm employer organisation organization",
    "group team club community forum subreddit channel",
    "tag hashtag keyword topic word term",
    "category genre",
    "course class subject",
    "order invoice basket cart transaction receipt",
    "repo repository project",
    "gene protein",
    "drug compound chemical",
    "page url site website",
    *_SORTS_WITH_ONE_NAME.split(),
)
"""The words in one entry may be names for the same things, or for parts that those play."""
_SORT_OF = {word: number for number, words in enumerate(_SORTS) for word in words.split()}

_RELATIVES = (
    "parent child other related next previous prev linked similar neighbor neighbour partner peer referrer referred "
    "reply replied mentioned cited citing reference ref blocked invited spouse father mother sibling reports by "
    "source target src dst from to origin destination dest start end node vertex"
)
_RELATIVE_WORDS = frozenset(_RELATIVES.split())
"""With one of these, a name may speak of another thing of the same sort."""
_WORDS_FOR_ID = frozenset({"id", "ids", "key", "no", "nr", "number", "code", "idx", "index", "uuid", "name"})
_ROLE_ENDINGS = "er", "or", "ee", "ed"


def thing_named(name: str) -> list[str]:
    """The words of a column's name, without its numbers and its words for an id."""
    return [word for word in vocabulary.stems(name) if word not in _WORDS_FOR_ID and not word.isdigit()]


def names_things(name: str) -> bool:
    """Whether this is plainly the name of a column of ids, such as `customer` or `pod_id`, and not one of the ids."""
    words = vocabulary.words(name)
    return ends_in_id(name) or (not any(map(str.isdigit, words)) and _sort_of(thing_named(name)) is not None)


def ends_in_id(name: str) -> bool:
    """Unlike `vocabulary.names_id`, this is sure enough for a cell that may be data, such as `Madrid`."""
    return vocabulary.words(name)[1:][-1:] == ["id"]


def are_two_sorts(first: str, second: str) -> bool | None:
    """Whether two columns with these names hold ids of different things. None if they may.

    >>> are_two_sorts("userId", "movieId"), are_two_sorts("staff_id", "manager_id"), are_two_sorts("pod_id", "rack_id")
    (True, False, None)
    """
    things = thing_named(first), thing_named(second)
    sorts = [_sort_of(thing) for thing in things]
    if None not in sorts:
        return sorts[0] != sorts[1]
    if not all(things) or set(things[0]) & set(things[1]) or vocabulary.edge_columns([first, second]):
        return False
    if _RELATIVE_WORDS & {*things[0], *things[1]}:
        return False
    # A person and a word such as `manager` or `invitee` are most likely two parts that people play.
    is_part = [thing[-1].endswith(_ROLE_ENDINGS) for thing in things]
    if all(is_part) or (any(is_part) and _SORT_OF["person"] in sorts):
        return False
    return None if _ends_in_word_for_id(first) and _ends_in_word_for_id(second) else False


def _ends_in_word_for_id(name: str) -> bool:
    return vocabulary.stems(name)[-1] in _WORDS_FOR_ID - {"name"}


def _sort_of(thing: list[str]) -> int | None:
    """The last word says what a thing is: `product_owner` is a person."""
    word = thing[-1] if thing else ""
    return _SORT_OF.get(word, _SORT_OF.get(word.removesuffix("s")))
