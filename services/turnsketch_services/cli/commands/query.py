"""`turnsketch query`"""

from typing import TYPE_CHECKING, Annotated

import typer

from turnsketch.base.errors import TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.flag_groups import with_flag_groups
from turnsketch_services.cli.job_flags import QueryFlags
from turnsketch_services.cli.output.answers import show_answer
from turnsketch_services.cli.output.console import say
from turnsketch_services.cli.output.progress import meter

if TYPE_CHECKING:
    from turnsketch_services.bus import Bus
    from turnsketch_services.bus.keys import Job


@with_flag_groups
def query(
    name: options.JobName,
    asked: QueryFlags,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it covers all that was produced.")] = False,
    timeout: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Wait, but give up after this long.")
    ] = None,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Print a job's latest answer, or ask it a query."""
    from turnsketch_services.runtime.combining import current_sketch, queried

    bus, settings = connect(redis_url)
    job = bus.jobs.get(name)
    # Only a query needs the recipe, and with it the job's plugin on this machine.
    question = asked.question(bus.jobs.recipe(job)) if asked.ask or asked.argument else None
    answer = _awaited(bus, job, timeout, settings.patience_seconds) if wait or timeout is not None else None
    if question is not None:
        answer = queried(current_sketch(bus, job), bus.jobs.state(job), question)
    show_answer(answer or _latest(bus, job), as_json)


def _awaited(bus: "Bus", job: "Job", timeout: float | None, patience_seconds: float) -> Answer:
    from turnsketch_services.runtime.waiting import wait_for_answer

    waiting = f"waiting for {job.name}"
    with meter(waiting) as shown:

        def report(share: float | None, obstacles: list[str]) -> None:
            shown.show(waiting, share)
            for obstacle in obstacles:
                shown.say_once(f"{waiting}: {obstacle}")

        return wait_for_answer(bus, job, timeout, report, patience_seconds)


def _latest(bus: "Bus", job: "Job") -> Answer:
    from turnsketch_services.bus.positions import updates_between
    from turnsketch_services.runtime.overview import obstacles

    state, stream = bus.jobs.state(job), bus.streams.info(job.stream)
    if state.error:
        raise state.error
    advice = "; ".join(obstacles(job, state, stream, bus.members.alive())) or "pass --wait to wait for it"
    if state.answer is None:
        raise TurnsketchError(f"the job {job.name} has no answer yet: {advice}")
    if stream and (behind := updates_between(state.answered_at, stream.end)):
        say(f"the answer is {behind:,} updates behind its stream: {advice}")
    return state.answer
