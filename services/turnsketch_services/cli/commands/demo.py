"""`turnsketch demo`"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch.base.sizes import show_size
from turnsketch.data.answer import Answer
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import find_bus
from turnsketch_services.cli.output.console import say, show, show_json, show_table
from turnsketch_services.cli.output.progress import meter
from turnsketch_services.cli.output.values import interval
from turnsketch_services.runtime.signals import begin_service

if TYPE_CHECKING:
    from turnsketch.jobs.demo import Scene

_WRONG = "WRONG"


def demo(
    seed: options.Seed = 0,
    live: Annotated[
        bool,
        typer.Option("--live", help="Play into the suite that is running, then keep a gentle stream going."),
    ] = False,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Run the whole suite on generated streams, and print its answers beside the truth."""
    if live:
        stop = begin_service()
        from turnsketch_services.producer.live_demo import LiveDemo

        LiveDemo(*find_bus(redis_url), stop, seed, partial(_show, as_json=as_json)).run()
        return
    if redis_url:
        raise InputError("--redis-url goes with --live. Without it the demo runs on a private server")
    from turnsketch.jobs.demo import scenes
    from turnsketch_services.local.private_suite import private_suite

    with meter("generating streams") as shown:
        played = scenes(seed)
        recipes = [recipe for scene in played for recipe in scene.jobs.values()]
        say("starting a private server, an aggregator, and a worker for each algorithm")
        with private_suite(recipes, 1, shown.show) as suite:
            jobs = [
                suite.bus.jobs.add(name, scene.stream, recipe)
                for scene in played
                for name, recipe in scene.jobs.items()
            ]
            for scene in played:
                suite.produce(scene.stream, shown.follow(scene.generated.source(), "produced"))
            answers = {job.name: suite.answer(job) for job in jobs}
    _show(played, answers, as_json)


def _show(played: "Sequence[Scene]", answers: dict[str, Answer], as_json: bool) -> None:
    jobs, table = [], []
    for scene in played:
        truth = scene.generated.truth
        for name, recipe in scene.jobs.items():
            answer, algorithm = answers[name], recipe.algorithm
            check = _check(answer, truth)
            jobs.append(
                {"job": name, "algorithm": algorithm, "truth": truth, "check": check, **answer.model_dump()}
            )
            table.append(
                [
                    algorithm,
                    scene.stream,
                    answer.value,
                    truth,
                    check,
                    interval(answer),
                    show_size(answer.state_bytes),
                ]
            )
    if as_json:
        show_json({"jobs": jobs})
    else:
        for scene in played:
            show(f"{scene.stream}: {scene.generated.description}")
        show()
        headers = ["algorithm", "stream", "answer", "truth", "check", "interval", "memory"]
        show_table(headers, table, numbers=["answer", "truth", "memory"])
    if wrong := [job["algorithm"] for job in jobs if job["check"] == _WRONG]:
        raise TurnsketchError(f"{' and '.join(wrong)} answered wrongly")


def _check(answer: Answer, truth: int) -> str:
    """Only a wrong exact answer is an error. An interval that misses, or a sampler that finds nothing, is bad luck."""
    if answer.exact:
        return "right" if answer.value == truth else _WRONG
    if answer.low is None or answer.high is None or not isinstance(answer.value, int | float):
        return "no answer"
    return f"{answer.value / truth - 1:+.1%}, {'inside' if answer.low <= truth <= answer.high else 'outside'}"
