"""The flags that say how to read a file. Every command that reads one has them all."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, Literal

import typer

from turnsketch.base.conditions import SET, Kind
from turnsketch.jobs.recipe import Recipe
from turnsketch.sources.options import Format, ReadOptions
from turnsketch.sources.reading import open_source
from turnsketch.sources.source import Source
from turnsketch.sources.viewing import audited, cleaned


def _flag(help: str, *names: str, metavar: str | None = None, rare: bool = False) -> Any:
    panel = "Where the file is not recognised" if rare else "Reading the file"
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


_FLAGS = {
    "kind": Annotated[
        Kind | None, _flag("Rows are edges `u v`, or items `index`, each perhaps with a delta.")
    ],
    "condition": Annotated[
        str | None, _flag("What the input meets: binary, set, strict, box:M or general. It is trusted.")
    ],
    "columns": Annotated[
        str | None,
        _flag(
            "Each column's role, from u, v, index, delta, op, time and _: `u,v,_,time` or `u=From,v=To`.",
            metavar="ROLES",
        ),
    ],
    "window": Annotated[
        str | None, _flag("Keep only the last 30d, 12h, or number of rows.", metavar="WIDTH")
    ],
    "skip_bad_rows": Annotated[
        bool, _flag("Count bad rows and go on, instead of stopping.", "--skip-bad-rows")
    ],
    "names": Annotated[bool, _flag("Keep the text behind ids, so that answers can show it.")],
    "ids": Annotated[Literal["integer", "text"] | None, _flag("What the ids are.", rare=True)],
    "header": Annotated[bool | None, _flag("Whether the first row is a header.", rare=True)],
    "separator": Annotated[str | None, _flag("A character, tab, space or none.", rare=True)],
    "comments": Annotated[str | None, _flag("The characters that start a comment, or none.", rare=True)],
    "time_format": Annotated[
        str | None, _flag("A unit (s, ms, us, ns, d) or a pattern such as %d/%m/%Y.", rare=True)
    ],
    "encoding": Annotated[str | None, _flag("Such as cp1251 or shift-jis.", rare=True)],
    "format": Annotated[Format | None, _flag("For text whose first lines mislead.", rare=True)],
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags in place of its argument `reading`, since typer has no groups of options."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        reading = ReadOptions(**{name: arguments.pop(name) for name in _FLAGS})
        command(reading=reading, **arguments)

    signature = inspect.signature(command)
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    flags = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=getattr(ReadOptions, name), annotation=flag
        )
        for name, flag in _FLAGS.items()
    ]
    with_flags.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
    return with_flags


def source_for(
    recipe: Recipe, file: str, reading: ReadOptions, *, clean: bool, timed: bool = False
) -> Source:
    """The file as a stream that the algorithm is correct on, cleaned only if it must be or on request."""
    wanted = replace(reading, names=reading.names and recipe.plugin.names_items)
    source = open_source(file, wanted, recipe.plugin.kind, timed=timed)
    if source.type.condition == SET:
        source = audited(source) if recipe.accepts(SET) and not clean else cleaned(source)
    if (assumed := recipe.condition_on(source.type)) != source.type.condition:
        source.report.note(f"assuming that the stream is {assumed}, as {recipe.algorithm} promises")
    return source
