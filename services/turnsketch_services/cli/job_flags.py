"""The flags that describe a job, and those that ask it a query."""

import re
from dataclasses import dataclass
from typing import Annotated

import typer

from turnsketch.base.errors import InputError
from turnsketch.jobs.recipe import Recipe, usual_shards
from turnsketch.plugin import Parameters
from turnsketch_services.cli.flag_groups import Flags


@dataclass(frozen=True)
class JobChoices:
    param: list[str] | None = None
    seed: int = 0
    shards: int | None = None
    memory: str | None = None
    clean: bool = False

    def recipe(
        self, algorithm: str, *, in_services: bool, window: str | int | None = None, grouped: bool = False
    ) -> Recipe:
        shards = self.shards
        if shards is None:
            shards = usual_shards(algorithm, self.memory, window, grouped=grouped) if in_services else 1
        # pydantic reads text as the type it needs, but not 1e6 as a whole number.
        params = {
            name: float(value) if re.fullmatch(r"\d+(\.\d+)?[eE]\d{1,2}", value) else value
            for name, value in _by_name(self.param).items()
        }
        return Recipe.of(
            algorithm,
            params,
            self.seed,
            shards,
            memory=self.memory,
            clean=self.clean,
            window=window,
            grouped=grouped,
            read_files=True,
        )


@dataclass(frozen=True)
class QueryChoices:
    ask: str | None = None
    argument: list[str] | None = None

    def question(self, recipe: Recipe) -> Parameters | None:
        """The checked query, or None if the usual answer is wanted."""
        if self.argument and not self.ask:
            raise InputError("--argument belongs to a query: name that with --ask")
        return recipe.question(self.ask, _by_name(self.argument)) if self.ask else None


def _job_flags(seed_help: str) -> Flags:
    return Flags(
        param=typer.Option(
            "--param", "-p", metavar="NAME=VALUE", help="A parameter of the algorithm. Repeat for more."
        ),
        seed=typer.Option(help=seed_help),
        shards=typer.Option(help="How many parts the job is split into."),
        memory=typer.Option(metavar="SIZE", help="The most that the whole job may take, such as 16MiB."),
        clean=typer.Option(
            "--clean", help="Clean a set to binary first, at a cost in memory for each live item."
        ),
    )


JobFlags = Annotated[JobChoices, _job_flags("All randomness derives from it.")]
TrialFlags = Annotated[JobChoices, _job_flags("The first seed to try.")]
QueryFlags = Annotated[
    QueryChoices,
    Flags(
        ask=typer.Option(metavar="QUERY", help="Ask one of the algorithm's queries instead."),
        argument=typer.Option("--argument", "-a", metavar="NAME=VALUE", help="An argument of that query."),
    ),
]


def _by_name(assignments: list[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in assignments or []:
        name, equals, value = (part.strip() for part in assignment.partition("="))
        name = name.replace("-", "_")
        if not equals:
            raise InputError(f"a parameter is written NAME=VALUE, not {assignment!r}")
        if name in values:
            raise InputError(f"the parameter {name} is given twice")
        values[name] = value
    return values
