"""Names the vertices of a GML graph by their labels, where that keeps them all apart.

GML's ids are mostly serial numbers, and the names that people know are in the labels. An edge has only ids, so the
labels have to be held, and the first edges wait until it is known whether the labels will do.
"""

import html
import itertools
import re
from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from turnsketch.data.names import Names
from turnsketch.sources.formats.common.table import SHOWN_LENGTH
from turnsketch.sources.formats.markup.parts import Part

MAX_LABELS = 250_000
MAX_LABEL_TEXT = 16 << 20
"""The most characters in all the labels and their ids."""
MAX_WAITING_BYTES = 4 << 20
"""How much of the file is read past its first edge, in case more nodes follow."""

_UNLABELLED = "gml-id:"
"""Put before the id of a vertex whose label is not known in time, so that it cannot be taken for a label."""
_CHARACTER_REFERENCE = re.compile(r"&#?\w{1,32};")


def named_by_labels(parts: Iterator[Part], note: Callable[[str], None]) -> Iterator[Part]:
    """The same parts, with labels in place of ids if every node has a label of its own. `note` is told which."""
    held, is_within_limits = _first_parts(parts)
    nodes = [node for part in held for node in part.nodes]
    labels = [_unescaped(label or "") for part in held for label in part.labels]
    parts = itertools.chain(held, parts)
    if not any(labels):
        return parts
    if labels == nodes:  # Nothing need be held, and any later nodes keep their ids too.
        return parts
    obstacle = _obstacle(nodes, labels) if is_within_limits else "the labels are too many to hold"
    if obstacle:
        note(f"the vertices are named by their ids, since {obstacle}")
        return parts
    note("the vertices are named by their labels. For their ids, pass --ids integer")
    return _renamed(parts, dict(zip(nodes, labels, strict=True)), note)


def _first_parts(parts: Iterator[Part]) -> tuple[list[Part], bool]:
    """The parts that decide how vertices are named, and whether their labels are within the limits."""
    held: list[Part] = []
    count = length = waiting = 0
    for part in parts:
        held.append(part)
        count += len(part.nodes)
        length += sum(len(text or "") for text in (*part.nodes, *part.labels))
        waiting += part.size if part.edges or waiting else 0
        if count > MAX_LABELS or length > MAX_LABEL_TEXT:
            return held, False
        if waiting > MAX_WAITING_BYTES or not all(part.labels):
            break
    return held, True


def _obstacle(nodes: list[str | None], labels: list[str]) -> str | None:
    """Why the labels cannot stand for the nodes, if they cannot."""
    if not all(labels):
        return "some nodes have no label"
    if None in nodes or len(set(nodes)) < len(nodes):
        return "some nodes have no id of their own"
    if any(label.startswith(_UNLABELLED) for label in labels):
        return f"a label starts with {_UNLABELLED!r}"
    # Labels are compared as they will be stored, since two spellings of an accent are then one.
    hashes, _ = Names.hashed(pl.Series(labels, dtype=pl.String))
    _, firsts, counts = np.unique(hashes, return_index=True, return_counts=True)
    if len(repeated := firsts[counts > 1]):
        return f"several nodes have the label {labels[repeated.min()][:SHOWN_LENGTH]!r}"
    return None


def _renamed(
    parts: Iterator[Part], labels: dict[str | None, str], note: Callable[[str], None]
) -> Iterator[Part]:
    has_noted = False

    def name_of(node: str | None) -> str | None:
        nonlocal has_noted
        if node is None or node in labels:
            return labels.get(node)
        if not has_noted:
            has_noted = True
            note(
                f"a vertex with no node near the start is named by its id, as {_UNLABELLED + node!r:.{SHOWN_LENGTH}}"
            )
        return _UNLABELLED + node

    for part in parts:
        part.nodes = [name_of(node) for node in part.nodes]
        for edge in part.edges:
            edge.source, edge.target = name_of(edge.source), name_of(edge.target)
        yield part


def _unescaped(label: str) -> str:
    """GML writes quotes and letters beyond ASCII as HTML does. Each reference stands for a character or two."""
    return _CHARACTER_REFERENCE.sub(lambda reference: html.unescape(reference[0]), label)
