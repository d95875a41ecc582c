"""Notes what the program has used and which JSON fields it was given, for test_program.py to check."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

_JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}
_SCHEMAS = ("parameters", "arguments")
"""These fields hold JSON schemas. The names of their properties are promised, and pydantic's wording is not."""


@dataclass
class Ledger:
    commands: list[list[str]] = field(default_factory=list)
    settings: list[str] = field(default_factory=list)
    requests: list[dict] = field(default_factory=list)
    metrics: list[str] = field(default_factory=list)
    """Each is a metric's name with those of its labels."""
    parameters: list[list[str]] = field(default_factory=list)
    """Each is an algorithm with the name of one of its parameters or queries."""
    fields: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """For each test, the path and type of every field that it was given, as in `status: .jobs[].lag number`."""
    offered: dict = field(default_factory=dict)
    """What the running suite said that it offers."""
    test: str = ""

    def note_fields(self, source: str, document: object) -> None:
        self.fields[self.test] += {f"{source}: {found}" for found in _fields_of(document, "")}

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(vars(self)))


def _fields_of(value: object, path: str):
    yield f"{path or '.'} {_JSON_TYPES.get(type(value), 'null')}"
    if isinstance(value, list):
        for entry in value:
            yield from _fields_of(entry, f"{path}[]")
    elif isinstance(value, dict) and path.rpartition(".")[2] in _SCHEMAS:
        yield from (f"{path}.properties.{name} object" for name in value["properties"])
    elif isinstance(value, dict):
        for name, entry in value.items():
            yield from _fields_of(entry, f"{path}.{name}")


LEDGER = Ledger()
