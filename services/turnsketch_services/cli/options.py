"""Arguments and options that several commands share, and what they stand for."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from turnsketch.base.errors import InputError
from turnsketch.jobs.recipe import Recipe

if TYPE_CHECKING:
    from turnsketch_services.bus import Bus
    from turnsketch_services.settings import Settings

Algorithm = Annotated[str, typer.Argument(metavar="ALGORITHM", help="One of `turnsketch algorithms`.")]
InputFile = Annotated[
    str, typer.Argument(metavar="FILE", help="The updates to read, or - for standard input.")
]
JobName = Annotated[str, typer.Argument(metavar="JOB", help="The name of the job.")]
Params = Annotated[
    list[str] | None,
    typer.Option(
        "--param", "-p", metavar="NAME=VALUE", help="A parameter of the algorithm. Repeat for more."
    ),
]
Seed = Annotated[int, typer.Option(help="All randomness derives from it.")]
Shards = Annotated[int | None, typer.Option(help="How many parts the job is split into.")]
Clean = Annotated[
    bool, typer.Option("--clean", help="Clean a set to binary first, at a cost in memory for each live item.")
]
Ask = Annotated[str | None, typer.Option(metavar="QUERY", help="Ask one of the algorithm's queries instead.")]
Arguments = Annotated[
    list[str] | None,
    typer.Option("--argument", "-a", metavar="NAME=VALUE", help="An argument of that query."),
]
Json = Annotated[bool, typer.Option("--json", help="Write one JSON document to standard output.")]
RedisUrl = Annotated[
    str | None,
    typer.Option(
        metavar="URL", help="The server. By default TURNSKETCH_REDIS_URL, else the one `up` started."
    ),
]


def recipe_from(
    algorithm: str, params: list[str] | None, seed: int, shards: int | None, *, in_services: bool
) -> Recipe:
    if shards is None and in_services:
        from turnsketch_services.bus.jobs import usual_shards

        shards = usual_shards(algorithm)
    # pydantic reads text as the type it needs, but not 1e6 as a whole number.
    values = {
        name: float(value) if re.fullmatch(r"\d+(\.\d+)?[eE]\d{1,2}", value) else value
        for name, value in _named(params).items()
    }
    return Recipe.of(algorithm, values, seed, 1 if shards is None else shards, read_files=True)


def question_from(recipe: Recipe, query: str | None, arguments: list[str] | None) -> dict[str, Any]:
    """The arguments of the query, checked."""
    if arguments and not query:
        raise InputError("--argument belongs to a query: name that with --ask")
    if query:
        recipe.question(query, _named(arguments))
    return _named(arguments)


def _named(params: list[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for param in params or []:
        name, equals, value = (part.strip() for part in param.partition("="))
        name = name.replace("-", "_")
        if not equals:
            raise InputError(f"a parameter is written NAME=VALUE, not {param!r}")
        if name in values:
            raise InputError(f"the parameter {name} is given twice")
        values[name] = value
    return values


def find_bus(redis_url: str | None) -> "tuple[Bus, Settings]":
    """The bus that the options and the environment name. It has not been reached yet."""
    from turnsketch_services.bus import Bus
    from turnsketch_services.settings import Settings

    settings = Settings.from_environment()
    if not (url := redis_url or settings.redis_url):
        from turnsketch_services.local.home import running_server

        url = running_server(settings.home)
    if not url:
        raise InputError(
            "no server was found: start `turnsketch up`, or name one with --redis-url or TURNSKETCH_REDIS_URL"
        )
    return Bus(url, settings.tasks_url), settings


def connect(redis_url: str | None) -> "tuple[Bus, Settings]":
    bus, settings = find_bus(redis_url)
    bus.server.check()
    return bus, settings
