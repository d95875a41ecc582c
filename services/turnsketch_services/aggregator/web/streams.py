"""The routes for streams and their updates."""

import asyncio
from tempfile import NamedTemporaryFile
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool

from turnsketch_services.aggregator.web import bodies, models
from turnsketch_services.aggregator.web.context import Given, Name
from turnsketch_services.bus.appends import Delivery, Receipt
from turnsketch_services.bus.overview import described_stream

router = APIRouter(prefix="/streams", tags=["streams"])

_READERS = asyncio.Semaphore(4)
"""Bodies wait on disk, so that memory does not grow with the number of clients."""


@router.get("", response_model=list[models.Stream])
def list_streams(given: Given) -> Any:
    return [described_stream(stream) for stream in given.bus.streams.all()]


@router.get("/{stream}", response_model=models.Stream)
def get_stream(stream: Name, given: Given) -> Any:
    return described_stream(given.bus.streams.get(stream))


@router.delete("/{stream}", status_code=204)
def remove_stream(stream: Name, given: Given) -> None:
    """409 while a job reads it."""
    given.bus.remove_stream(stream, with_jobs=False)


@router.post("/{stream}/end", status_code=204)
def end_stream(stream: Name, given: Given) -> None:
    """Make its answers final. Appending opens it again."""
    given.bus.appends.end(given.bus.streams.get(stream).name)


@router.post("/{stream}/updates", openapi_extra={"requestBody": bodies.SCHEMA})
async def add_updates(
    stream: Name,
    request: Request,
    given: Given,
    options: Annotated[bodies.Options, Query()],
    idempotency_key: Annotated[
        str | None, Header(min_length=1, max_length=255, description="A request that repeats it counts once.")
    ] = None,
) -> Receipt:
    """Append updates, all or none, and create the stream if it is new. 413 if too large, 429 if the log is full."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type.startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as `curl --data-binary @FILE` does")

    def deliver(path: str) -> Receipt:
        existing = given.bus.streams.info(stream)
        kinds = (
            [existing.type.kind]
            if existing
            else [recipe.plugin.kind for recipe in given.bus.jobs.recipes_on(stream)]
        )
        source = bodies.read(
            path, media_type, options, min(kinds, default=None), existing.window if existing else None
        )
        return given.deliver(
            Delivery(
                stream,
                source,
                idempotency_key,
                options.window,
                options.clean,
                options.end,
                options.condition == "binary",
            )
        )

    with NamedTemporaryFile(prefix="turnsketch-") as body:
        async for chunk in request.stream():
            body.write(chunk)
        body.flush()
        async with _READERS:
            return await run_in_threadpool(deliver, body.name)
