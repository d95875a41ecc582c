"""`turnsketch query`"""

from typing import Annotated

import typer

from turnsketch.base.errors import TurnsketchError
from turnsketch_services.cli import options
from turnsketch_services.cli.output import say, show_answer
from turnsketch_services.cli.progress import meter


def query(
    name: options.JobName,
    wait: Annotated[bool, typer.Option("--wait", help="Wait until it covers all that was produced.")] = False,
    timeout: Annotated[
        float | None, typer.Option(min=0, metavar="SECONDS", help="Wait, but give up after this long.")
    ] = None,
    ask: options.Ask = None,
    argument: options.Arguments = None,
    redis_url: options.RedisUrl = None,
    as_json: options.Json = False,
) -> None:
    """Print a job's latest answer, or ask it a query."""
    from turnsketch_services.bus.overview import obstacles
    from turnsketch_services.bus.sketches import current_sketch, queried
    from turnsketch_services.bus.waiting import wait_for_answer

    bus, settings = options.connect(redis_url)
    job = bus.jobs.get(name)
    arguments = options.question_from(bus.jobs.recipe(job), ask, argument) if ask or argument else {}
    if wait or timeout is not None:
        with meter(f"waiting for {name}") as shown:

            def report(done: int, wanted: int, in_the_way: list[str]) -> None:
                shown.show(f"waiting for {name}", done / wanted if wanted else None)
                for obstacle in in_the_way:
                    shown.say_once(f"waiting for {name}: {obstacle}")

            answer = wait_for_answer(bus, job, timeout, report, settings.patience_seconds)
        if not ask:
            show_answer(answer, as_json)
            return
    if ask:
        show_answer(queried(current_sketch(bus, job), bus.jobs.state(job), ask, arguments), as_json)
        return

    state, stream = bus.jobs.state(job), bus.streams.info(job.stream)
    if state.error:
        raise state.error
    advice = "; ".join(obstacles(job, state, stream, bus.members.alive())) or "pass --wait to wait for it"
    if state.answer is None:
        raise TurnsketchError(f"the job {name} has no answer yet: {advice}")
    if stream and stream.updates > state.answer.updates:
        say(f"the answer is {stream.updates - state.answer.updates:,} updates behind its stream: {advice}")
    show_answer(state.answer, as_json)
