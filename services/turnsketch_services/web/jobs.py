"""The routes for jobs and their answers."""

import asyncio
import base64
import time
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from turnsketch.base.errors import InputError
from turnsketch.data.answer import Answer
from turnsketch.data.frames import groups_in
from turnsketch.jobs import registry
from turnsketch.jobs.recipe import Recipe, usual_shards
from turnsketch.jobs.snapshot import dumps
from turnsketch_services.bus import Bus
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.bus.history import Moment
from turnsketch_services.bus.jobs import NO_WINDOW
from turnsketch_services.runtime.combining import current_sketch
from turnsketch_services.runtime.overview import described_job, described_jobs
from turnsketch_services.runtime.waiting import AwaitedAnswer
from turnsketch_services.web import models, tables
from turnsketch_services.web.context import Given, Name

router = APIRouter(prefix="/jobs", tags=["jobs"])

_LOOK_SECONDS = 0.025
_CSV: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}}}}


@router.get("", response_model=list[models.Job])
def list_jobs(given: Given) -> Any:
    return described_jobs(given.bus)


@router.post("", status_code=201, response_model=models.Job)
def add_job(job: models.NewJob, given: Given) -> Any:
    """The job reads its stream from the start. Adding the same job again changes nothing."""
    declines = job.window == NO_WINDOW
    window = None if declines else job.window
    shards = job.shards or usual_shards(job.algorithm, job.memory, window, grouped=job.grouped)
    recipe = Recipe.of(
        job.algorithm,
        _with_files(job),
        job.seed,
        shards,
        memory=job.memory,
        clean=job.clean,
        window=window,
        grouped=job.grouped,
    )
    return described_job(
        given.bus, given.bus.jobs.add(job.name, job.stream, recipe, declines_window=declines)
    )


@router.get("/{job}", response_model=models.Job)
def get_job(job: Name, given: Given) -> Any:
    return described_job(given.bus, given.bus.jobs.get(job))


@router.delete("/{job}", status_code=204)
def remove_job(job: Name, given: Given) -> None:
    """Its snapshots, answer and history go with it. Its stream stays."""
    given.bus.jobs.remove(job)


@router.post("/{job}/retry", status_code=204)
def retry_job(job: Name, given: Given) -> None:
    """Let a failed job go on from its last snapshots."""
    given.bus.jobs.start(given.bus.jobs.get(job))


@router.get("/{job}/answer")
async def get_answer(
    job: Name,
    given: Given,
    wait: Annotated[bool, Query(description="Wait until it covers all that the stream holds now.")] = False,
    timeout: Annotated[float, Query(ge=0, le=300, description="The longest wait, in seconds.")] = 30,
) -> Answer:
    """The latest answer. 409 if there is none yet, the job has failed, or the wait ran out."""
    if not wait:
        return await run_in_threadpool(_latest_answer, given.bus, job)
    awaited = AwaitedAnswer(given.bus, await run_in_threadpool(given.bus.jobs.get, job))
    deadline = time.monotonic() + timeout
    while not (answer := await run_in_threadpool(awaited.look)):
        if time.monotonic() >= deadline:
            raise await run_in_threadpool(awaited.too_late, timeout)
        await asyncio.sleep(_LOOK_SECONDS)
    return answer


@router.get("/{job}/history")
def get_history(
    job: Name,
    given: Given,
    since: Annotated[
        float, Query(ge=0, description="Give only those after this time, in seconds since 1970.")
    ] = 0,
) -> list[Moment]:
    """Up to 1,000 earlier answers, oldest first. The older ones are thinned out as more come."""
    return given.bus.history.of(given.bus.jobs.get(job), since)


@router.get("/{job}/history.csv", response_class=Response, responses=_CSV)
def get_history_file(job: Name, given: Given) -> Response:
    """The history for a spreadsheet, with its dates in ISO 8601."""
    found = given.bus.jobs.get(job)
    return tables.history_file(found, given.bus.history.of(found))


@router.get("/{job}/groups")
def get_groups(
    job: Name,
    given: Given,
    search: Annotated[str, Query(description="Give only those whose name has this, in any case.")] = "",
    offset: Annotated[int, Query(ge=0)] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> models.Groups:
    """A page of the groups in the latest answer, largest first. A job that is not grouped has none."""
    groups, wanted = _latest_groups(given.bus, job), search.strip().casefold()
    found = [group for group in groups if wanted in _group_name(group).casefold()]
    return models.Groups(total=len(groups), found=len(found), groups=found[offset:][:limit])


@router.get("/{job}/groups.csv", response_class=Response, responses=_CSV)
def get_groups_file(job: Name, given: Given) -> Response:
    """All the groups in the latest answer, for a spreadsheet."""
    return tables.groups_file(job, _latest_groups(given.bus, job))


@router.get(
    "/{job}/snapshot", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}}
)
def get_snapshot(job: Name, given: Given) -> Response:
    """All the shards at one prefix, as `turnsketch.loads` and `turnsketch merge` read it."""
    snapshot = dumps(current_sketch(given.bus, given.bus.jobs.get(job)).sketch)
    saving = {"Content-Disposition": f'attachment; filename="{job}.snapshot"'}
    return Response(snapshot, media_type="application/octet-stream", headers=saving)


_ARGUMENTS = {
    "name": "arguments",
    "in": "query",
    "description": "The arguments in the query's schema, which /algorithms gives.",
    "schema": {"type": "object", "additionalProperties": {"type": "string"}},
}


@router.get("/{job}/queries/{query}", openapi_extra={"parameters": [_ARGUMENTS]})
async def ask(job: Name, query: str, request: Request, given: Given) -> Answer:
    """A question with arguments, such as the count of one item, for the prefix of the latest answer or a later one."""
    return await run_in_threadpool(given.sketches.query, job, query, dict(request.query_params))


def _latest_answer(bus: Bus, name: str) -> Answer:
    job, state = bus.jobs.named_state(name)
    state.require_not_failed()
    if state.answer is None:
        raise ConflictError(
            "; ".join([f"the job {name} has no answer yet", *described_job(bus, job)["obstacles"]])
        )
    return state.answer


def _latest_groups(bus: Bus, name: str) -> list[dict[str, Any]]:
    """Like its history, they can still be read after a job has failed."""
    _, state = bus.jobs.named_state(name)
    return (groups_in(state.answer.details) if state.answer else None) or []


def _group_name(group: dict[str, Any]) -> str:
    return "" if group["group"] is None else str(group["group"])


def _with_files(job: models.NewJob) -> dict[str, Any]:
    """The parameters, with those that are files decoded. A file comes as its contents, never as a path."""
    params = dict(job.params)
    fields = registry.load(job.algorithm).Params.model_json_schema().get("properties", {})
    for name, value in job.params.items():
        if fields.get(name, {}).get("format") == "binary":
            try:
                params[name] = base64.b64decode(value, validate=True)
            except (TypeError, ValueError) as error:
                raise InputError(f"{name} must be the contents of a file, in base64") from error
    return params
