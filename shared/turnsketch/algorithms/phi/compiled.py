"""The module file that `compile` writes. It holds only data, never code. See docs/formats.md."""

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import BaseModel, JsonValue, PositiveInt, ValidationError

from turnsketch.algorithms.phi.automaton import Origin
from turnsketch.algorithms.phi.construction import Method
from turnsketch.algorithms.phi.module import Module
from turnsketch.base.column import Column
from turnsketch.base.errors import InputError, explain
from turnsketch.base.packing import Envelope

ENVELOPE = Envelope("module", version=1)


class Header(BaseModel):
    """How a module was compiled."""

    automaton: str
    """The name of the automaton's class."""
    method: Method
    dimension: PositiveInt
    verified: bool
    """Whether the sketch was tried on random streams and found right."""
    max_states: int | None = None
    origin: Origin | None = None
    """A small-space module has the limit on states and the origin, with which to run its construction again."""


@dataclass(frozen=True, eq=False)
class Tables:
    """What lets a sketch update and answer without its automaton. Elements are given by `Module.number`."""

    images: Column
    """For each coordinate, the element that adding 1 to it adds: the paper's φ(eᵢ)."""
    outputs: list[str]
    """The distinct outputs, as JSON."""
    output_of: Column
    """For each element, the place of its output in `outputs`."""

    def output(self, element_number: int) -> JsonValue:
        output: JsonValue = json.loads(self.outputs[self.output_of[element_number]])
        return output


@dataclass(frozen=True, eq=False)
class CompiledModule:
    header: Header
    module: Module
    tables: Tables | None
    """A small-space module has none."""

    def dumps(self) -> bytes:
        return ENVELOPE.seal(
            {
                **self.header.model_dump(exclude_none=True),
                "axes": self.module.axes,
                "moduli": self.module.moduli,
                "overflows": self.module.overflows,
                "tables": self.tables and vars(self.tables),
            }
        )


# Every snapshot carries its module, so the services would otherwise parse it several times a second.
@lru_cache(maxsize=8)
def loads(data: bytes) -> CompiledModule:
    fields = ENVELOPE.open(data)
    try:
        header = Header.model_validate(fields)
        module = Module(
            tuple(fields["axes"]), tuple(fields["moduli"]), np.array(fields["overflows"], np.int64)
        )
        tables = fields["tables"] and Tables(**fields["tables"])
        if tables and not (
            _is_table(tables.images, header.dimension, module.order)
            and _is_table(tables.output_of, module.order, len(tables.outputs))
        ):
            raise ValueError("its tables do not fit its moduli")
        return CompiledModule(header, module, tables)
    except (KeyError, TypeError, ValueError) as error:
        cause = explain(error) if isinstance(error, ValidationError) else error
        raise InputError(f"the module is damaged: {cause}") from error


def _is_table(array: Any, length: int, bound: int) -> bool:
    """Whether `array` is a column of this length, with entries from 0 to `bound` − 1."""
    if not (isinstance(array, np.ndarray) and array.dtype == np.int64 and array.shape == (length,)):
        return False
    return bool(array.min() >= 0 and array.max() < bound)
