"""Lets a command take several flags as one typed value, since typer has no groups of options."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Annotated, Any, get_args, get_type_hints


class Flags:
    """Marks an argument as a group, as in `Annotated[SomeDataclass, Flags(field=typer.Option(...))]`.

    Each field becomes a flag, with the field's type and default.
    """

    def __init__(self, **options: Any) -> None:
        self._options = options

    def parameters(self, group: type) -> Iterator[inspect.Parameter]:
        types = get_type_hints(group)
        for field in dataclasses.fields(group):
            # A field that takes text or a number is text on a command line, and typer takes no such union.
            kind = str | None if str in get_args(types[field.name]) else types[field.name]
            annotation = Annotated[kind, self._options[field.name]]  # type: ignore[valid-type]
            yield inspect.Parameter(
                field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=annotation
            )


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the flags of each group in its place, and gather them again when the command is called."""
    signature = inspect.signature(command)
    groups: dict[str, type] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in signature.parameters.items():
        flags = getattr(parameter.annotation, "__metadata__", [None])[0]
        if isinstance(flags, Flags):
            groups[name] = parameter.annotation.__origin__
            parameters += flags.parameters(groups[name])
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(
                **{field.name: arguments.pop(field.name) for field in dataclasses.fields(group)}
            )
        command(**arguments)

    gathering.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering
