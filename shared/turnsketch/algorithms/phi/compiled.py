"""The file that `compile` writes: data only. See docs/formats.md."""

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

FORMAT = Envelope("module", version=1)


class Header(BaseModel):
    automaton: str
    method: Method
    dimension: PositiveInt
    verified: bool
    max_states: int | None = None
    origin: Origin | None = None
    """These two serve a small-space module, to run its construction again."""


@dataclass(frozen=True, eq=False)
class Tables:
    images: Column
    """The number of the element φ(eᵢ), for each coordinate."""
    outputs: list[str]
    """The distinct outputs, as JSON."""
    output_of: Column
    """Which of them each element has."""

    def output(self, element_number: int) -> JsonValue:
        output: JsonValue = json.loads(self.outputs[self.output_of[element_number]])
        return output


@dataclass(frozen=True, eq=False)
class CompiledModule:
    header: Header
    module: Module
    tables: Tables | None

    def dumps(self) -> bytes:
        return FORMAT.seal(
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
    fields = FORMAT.open(data)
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
    if not (isinstance(array, np.ndarray) and array.dtype == np.int64 and array.shape == (length,)):
        return False
    return bool(array.min() >= 0 and array.max() < bound)
