"""Puts the ends of edges into an answer, beside the ids that its algorithm gave."""

from collections.abc import Mapping

from pydantic import JsonValue

from turnsketch.data.answer import Answer
from turnsketch.data.edge_name import End

Ends = tuple[End, End] | tuple[None, None]


def with_ends(answer: Answer, edges: Mapping[int, Ends]) -> Answer:
    """A record that holds one of the `edges` gains `u` and `v`. One that stands elsewhere is in `details.ends`."""
    in_records: set[int] = set()
    elsewhere: dict[int, None] = {}

    def edge_in(value: JsonValue) -> int | None:
        return value if type(value) is int and value in edges else None

    def completed(value: JsonValue) -> JsonValue:
        if isinstance(value, list):
            return [completed(entry) for entry in value]
        if isinstance(value, dict):
            record = fields_of(value)
            held = [edge for field in value.values() if (edge := edge_in(field)) is not None]
            if len(held) == 1 and not record.keys() & {"u", "v"}:
                in_records.add(held[0])
                record["u"], record["v"] = edges[held[0]]
            return record
        if (edge := edge_in(value)) is not None:
            elsewhere[edge] = None
        return value

    def fields_of(record: Mapping[str, JsonValue]) -> dict[str, JsonValue]:
        return {name: completed(field) for name, field in record.items()}

    completed(answer.value)  # The value itself stays as it is, since programs compare it.
    in_records.clear()
    details = fields_of(answer.details)
    if others := [edge for edge in elsewhere if edge not in in_records]:
        details.setdefault(
            "ends", [{"item": edge, "u": edges[edge][0], "v": edges[edge][1]} for edge in others]
        )
    return answer.model_copy(update={"details": details})
