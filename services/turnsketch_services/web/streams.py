"""The routes for streams and their updates."""

import asyncio
from functools import cache, partial
from tempfile import NamedTemporaryFile
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool

from turnsketch.base.conditions import Kind
from turnsketch.base.spans import Span
from turnsketch.data.times import one_time
from turnsketch_services.producer.deliveries import Delivery, Receipt
from turnsketch_services.producer.id_sets import has_one_set
from turnsketch_services.runtime.overview import described_stream
from turnsketch_services.web import bodies, models
from turnsketch_services.web.context import Context, Given, Name

router = APIRouter(prefix="/streams", tags=["streams"])

_READERS = asyncio.Semaphore(4)
"""Only this many bodies are read at once. The others wait on disk, so that more clients take no more memory."""


@router.get("", response_model=list[models.Stream])
def list_streams(given: Given) -> Any:
    return [described_stream(stream) for stream in given.bus.streams.all()]


@router.get("/{stream}", response_model=models.Stream)
def get_stream(stream: Name, given: Given) -> Any:
    return described_stream(given.bus.streams.get(stream))


@router.delete("/{stream}", status_code=204)
def remove_stream(stream: Name, given: Given) -> None:
    """Refused with 409 while a job reads the stream."""
    given.bus.remove_stream(stream, with_jobs=False)


@router.post("/{stream}/end", status_code=204)
def end_stream(stream: Name, given: Given) -> None:
    """End the stream, which makes its jobs' answers final. Appending opens it again."""
    given.bus.appends.end(given.bus.streams.get(stream).name)


@router.post("/{stream}/advance", status_code=204)
def advance_stream(stream: Name, tick: models.Tick, given: Given) -> None:
    """Let time pass with no updates, so that windows by time move on. A time that is past changes no answer."""
    time = one_time(tick.time, tick.max_ahead)
    given.bus.appends.advance(given.bus.streams.get(stream).name, time)


@router.post("/{stream}/updates", openapi_extra={"requestBody": bodies.SCHEMA})
async def add_updates(
    stream: Name,
    request: Request,
    given: Given,
    options: Annotated[bodies.UpdateOptions, Query()],
    idempotency_key: Annotated[
        str | None, Header(min_length=1, max_length=255, description="A request that repeats it counts once.")
    ] = None,
) -> Receipt:
    """Append updates, all or none, and create the stream if it is new. 413 if too large, 429 if the log is full."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type.startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as `curl --data-binary @FILE` does")

    with NamedTemporaryFile(prefix="turnsketch-") as body:
        async for chunk in request.stream():
            body.write(chunk)
        body.flush()
        async with _READERS:
            return await run_in_threadpool(
                _deliver, given, stream, body.name, media_type, options, idempotency_key
            )


def _deliver(
    context: Context, stream: str, path: str, media_type: str, options: bodies.UpdateOptions, key: str | None
) -> Receipt:
    """Read the body that was saved at `path`, and append its updates."""
    window = Span.parse(options.window, "window") if options.window else None
    if existing := context.bus.streams.info(stream):
        kind: Kind | None = existing.type.kind
    else:
        # The waiting jobs say what kind to expect. Where they differ it is a graph, which most can read.
        kinds = {recipe.plugin.kind for recipe in context.bus.jobs.recipes_on(stream)}
        kind = "graph" if "graph" in kinds else next(iter(kinds), None)
    default = window or (existing.window if existing else None)
    read = partial(
        bodies.read, path, media_type, options, kind, follows_one_set=has_one_set(context.bus, existing)
    )
    needs_times = cache(lambda: bool(default and default.timed) or context.bus.jobs.need_times(stream))
    delivery = Delivery(
        stream=stream,
        source=read(needs_times),
        read_otherwise=lambda: read(lambda: not needs_times()),
        key=key,
        window=window,
        live=options.live,
        clean=options.clean,
        end=options.end,
        trusted=options.condition == "binary",
    )
    return context.deliveries.deliver(delivery)
