"""Reads JSON that is not a row on each line: a list of rows, a table of pandas, or a graph.

Such a document is parsed whole, so it has a limit of size.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from turnsketch.base.errors import InputError, TooLargeError
from turnsketch.sources.files.blocks import Block
from turnsketch.sources.formats.common import vocabulary
from turnsketch.sources.formats.json_rows.change_logs import is_event
from turnsketch.sources.formats.json_rows.mappings import Document, frame_document, mapping_document
from turnsketch.sources.formats.json_rows.values import DECODER, require_whole_characters

MAX_DOCUMENT_BYTES = 32 << 20

_WIDEST_LONE_ROW = 4
"""A longer array with nothing after it is a list of items."""
_LISTS_OF_EDGES = "links", "edges"
_PAIRS_OF_ENDS = ("source", "target"), ("from", "to")
_BETWEEN_VALUES = re.compile(r"[\s,]*")


def is_document(record: object, *, is_alone: bool) -> bool:
    """Whether what the first line holds is more than one row. `is_alone` says that no other line follows."""
    if isinstance(record, list):
        return _is_list_of_rows(record) or (is_alone and not 0 < len(record) <= _WIDEST_LONE_ROW)
    if not isinstance(record, dict):
        return True
    if _is_graph(record):
        return True
    if not is_alone or not record or is_event(record):
        return False
    if all(isinstance(value, list | dict) for value in record.values()):
        return True
    if vocabulary.edge_columns(list(record)):
        return False
    has_item = "index" in map(vocabulary.meaning, record)
    return any(key in _LISTS_OF_EDGES or not has_item for key in _lists_of_rows(record))


def document_in(blocks: Iterable[Block], name: str) -> Document:
    values = list(_values(_whole_text(blocks, name), name))
    if len(values) == 1:
        return _document(values[0], name)
    if any(isinstance(value, dict) and _is_graph(value) for value in values):
        raise InputError(f"{name} holds several graphs: save one in each file")
    # Rows may be spread over several lines each, as jq prints them, and lists of rows may follow one another.
    is_lists = all(value == [] or _is_list_of_rows(value) for value in values)
    return Document([row for rows in values for row in rows] if is_lists else values)


def _whole_text(blocks: Iterable[Block], name: str) -> str:
    text = bytearray()
    for block in blocks:
        text += (b"" if text else b"\n" * min(block.first_line - 1, MAX_DOCUMENT_BYTES)) + block.text
        if len(text) > MAX_DOCUMENT_BYTES:
            raise TooLargeError(
                f"{name} is not JSON Lines, which has one whole row on each line, and other JSON has a limit of "
                f"{MAX_DOCUMENT_BYTES >> 20} MiB. `jq -c '.[]'` converts a list"
            )
    return text.decode()


def _values(text: str, name: str) -> Iterator[Any]:
    at = 0
    try:
        while (at := _after_gap(text, at)) < len(text):
            value, end = DECODER.raw_decode(text, at)
            if text.find("\\u", at, end) >= 0:
                require_whole_characters(value)
            at = end
            yield value
    except json.JSONDecodeError as error:
        line = min(error.lineno, text.count("\n"))
        raise InputError(f"{name}, line {line}: this is not JSON, or it is cut off ({error.msg})") from error
    except RecursionError as error:
        raise TooLargeError(f"{name} has JSON that is nested too deeply") from error
    except ValueError as error:
        raise InputError(f"{name} has an escape for half a character") from error


def _after_gap(text: str, at: int) -> int:
    gap = _BETWEEN_VALUES.match(text, at)
    return gap.end() if gap else at


def _document(value: Any, name: str) -> Document:
    if isinstance(value, list):
        return Document(value)
    if not isinstance(value, dict) or not is_document(value, is_alone=True):
        return Document([value])
    for wrapper in "elements", "graph":
        if isinstance(inner := value.get(wrapper), dict) and _is_graph(inner) and "nodes" not in value:
            value = inner
    edges = [value[key] for key in _LISTS_OF_EDGES if isinstance(value.get(key), list)]
    if len(edges) == 1:
        return _graph(value, edges[0])
    if _is_graph(value) and isinstance(value.get("adjacency"), list):
        return _graph(value, _adjacent_pairs(value, name))
    lists = _lists_of_rows(value)
    if len(lists) == 1 and not _is_graph(value):
        return _table(value, value[lists[0]])
    if _is_graph(value) or not (document := mapping_document(value)):
        raise InputError(
            f"{name} is JSON, but not plainly a list of rows, a table or a graph. Save one row on each line, as "
            """`{"source": 1, "target": 2}`. In pandas, that is `to_json(orient="records", lines=True)`"""
        )
    return document


def _table(document: dict[str, Any], rows: list[Any]) -> Document:
    """pandas puts the names of the columns beside the rows with `orient="split"`, and a schema with `"table"`."""
    columns, index, schema = (document.get(key) for key in ("columns", "index", "schema"))
    if (
        isinstance(schema, dict)
        and schema.get("primaryKey") == ["index"]
        and all(isinstance(row, dict) for row in rows)
    ):
        columns = [key for key in rows[0] if key != "index"]
        index, rows = [row.get("index") for row in rows], [list(map(row.get, columns)) for row in rows]
    if not (isinstance(columns, list) and all(isinstance(column, str) for column in columns)):
        return Document(rows)
    if all(isinstance(row, list) for row in rows):
        return frame_document(columns, index if isinstance(index, list) else (), rows)
    return Document([dict(zip(columns, row, strict=False)) if isinstance(row, list) else row for row in rows])


def _adjacent_pairs(graph: dict[str, Any], name: str) -> list[Any]:
    """networkx's `adjacency_data` has a list for each node, and an undirected edge in those of both its ends."""
    nodes, lists = graph.get("nodes", ()), graph["adjacency"]
    if len(nodes) != len(lists) or not all(isinstance(listed, list) for listed in lists):
        raise InputError(f"{name} does not have one list of neighbours for each of its nodes")
    edges = []
    earlier: set[tuple[str | None, str | None]] = set()
    for vertex, listed in zip(map(_id_of, nodes), lists, strict=True):
        ends = [(_id_of(other), other if isinstance(other, dict) else {}) for other in listed]
        for end, fields in ends:
            if graph.get("directed") is True or (end, vertex) not in earlier:
                attributes = {
                    key: field for key, field in fields.items() if key not in ("id", "source", "target")
                }
                edges.append({"source": vertex, "target": end, **attributes})
        earlier.update((vertex, end) for end, _ in ends)
    return edges


def _is_graph(record: dict[str, Any]) -> bool:
    def has_nodes_and_edges(value: object) -> bool:
        if not isinstance(value, dict) or not isinstance(value.get("nodes"), list | dict):
            return False
        return any(isinstance(value.get(key), list) for key in (*_LISTS_OF_EDGES, "adjacency"))

    return any(map(has_nodes_and_edges, (record, record.get("elements"), record.get("graph"))))


def _lists_of_rows(record: dict[str, Any]) -> list[str]:
    return [key for key, value in record.items() if _is_list_of_rows(value)]


def _is_list_of_rows(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list | dict)


def _graph(graph: dict[str, Any], edges: list[Any]) -> Document:
    nodes = graph.get("nodes")
    nodes = [_unwrapped(node) for node in nodes] if isinstance(nodes, list | dict) else []
    rows = [_unwrapped(edge) for edge in edges]
    objects = [row for row in rows if isinstance(row, dict)]
    ends = [(row, end) for row in objects for pair in _PAIRS_OF_ENDS for end in pair if end in row]
    for row, end in ends:
        row[end] = _id_of(row[end])

    # In d3, and in networkx before version 2, a link gives the positions of its ends in the list of nodes.
    ids = [_id_of(node) for node in nodes]
    by_position = {str(position): id for position, id in enumerate(ids)}
    used = {row[end] for row, end in ends}
    if None not in ids and len(set(ids)) == len(ids) and not used <= set(ids) and used <= by_position.keys():
        for row, end in ends:
            row[end] = by_position[row[end]]
    return Document(rows, True, len(nodes), graph.get("directed") is True)


def _unwrapped(element: Any) -> Any:
    """Cytoscape keeps the fields of a node or an edge under `data`."""
    is_wrapped = isinstance(element, dict) and isinstance(element.get("data"), dict)
    return element["data"] if is_wrapped and element.keys().isdisjoint(("id", "source", "from")) else element


def _id_of(node: Any) -> str | None:
    """A node is given by its id, or as an object that has one. networkx writes a tuple as a list."""
    if isinstance(node, dict):
        node = node.get("id", node.get("name"))
    if isinstance(node, list):
        return "(" + ", ".join(map(str, node)) + ")"
    return node if isinstance(node, str) else None
