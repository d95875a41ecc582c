"""What the names of files say about whether they hold the same stream, and the --files that tells them apart."""

import re
import shlex
from collections.abc import Iterator

from turnsketch.sources.files import choosing
from turnsketch.sources.files.parts import Part, shown
from turnsketch.sources.formats.common import vocabulary

_ABOUT_VERTICES = re.compile(
    r"nodes?|node(list|name|label)s?|vert(ex|exes|ices)|v|labels?|names|feat(s|ures?|names)?|egofeat|attr(ibute)?s?"
    r"|meta(data)?|communit(y|ies)|cmty|circles|content|classes|indicator|mapping|coord(inate)?s?|target"
    r"|people|persons|users|entities"
)
_ABOUT_EDGES = re.compile(r"edges?|edgelist|links?|arcs?|relations?|relationships?|rels|cites")
_UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32}"
_NUMBERING = re.compile(rf"({_UUID}|[0-9])+")


def topic_of(part: Part) -> frozenset[str]:
    """The words in the name of a file or its folder that suggest it has no edges, such as `nodes` and `labels`."""
    folder, name = ["", *part.route.split("/")][-2:]
    words = vocabulary.words(name)
    found = {word for word in words if _ABOUT_VERTICES.fullmatch(word)} - {"v"}
    if name.endswith(".v"):  # In `edges_v2` the letter is a version.
        found.add("v")
    if _ABOUT_VERTICES.fullmatch(folder.lower()):
        found.add(folder.lower())
    return frozenset(found)


def likelihood_by_name(part: Part) -> tuple[bool, bool]:
    """Sorts files by how much their names suggest that they hold edges."""
    words = vocabulary.words(" ".join(part.route.split("/")[-2:]))
    return not topic_of(part), any(map(_ABOUT_EDGES.fullmatch, words))


def shape_of(part: Part) -> str:
    """A part's path without its numbers, which is the same for the files of one series."""
    return _NUMBERING.sub("0", part.route)


def are_alike(part: Part, other: Part) -> bool:
    """Whether two files are named as a series is: `day1` and `day2`, or `xaa` and `xab` from `split`."""
    first, second = (_NUMBERING.sub("0", each.base_name) for each in (part, other))
    return len(first) == len(second) and sum(a != b for a, b in zip(first, second, strict=True)) <= 2


def files_flag(wanted: Part, unwanted: Part) -> str:
    """The flag that reads `wanted`, with the rest of its series, and not `unwanted`."""
    patterns = [pattern for pattern in _patterns_for(wanted) if not choosing.matches(unwanted.route, pattern)]
    return f"--files {shlex.quote(shown(patterns[0])) if patterns else 'PATTERN'}"


def _patterns_for(part: Part) -> Iterator[str]:
    """Patterns that fit the part, the most general first."""
    names = choosing.escaped(part.route).split("/")
    general = [re.sub(r"\*[-_.*]*\*", "*", _NUMBERING.sub("*", name)) for name in names]
    general = [re.sub(r"=.*", "=*", name) for name in general[:-1]] + general[-1:]
    for spelt in general, names:
        for start in reversed(range(len(spelt))):
            yield "/".join(spelt[start:])
