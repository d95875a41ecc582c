"""What the routes work with."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Path, Request
from fastapi.security import HTTPBearer

from turnsketch_services.aggregator.latest import LatestSketches
from turnsketch_services.bus import Bus
from turnsketch_services.bus.keys import NAME_PATTERN
from turnsketch_services.producer.deliveries import Deliveries
from turnsketch_services.runtime.settings import Settings


@dataclass(frozen=True)
class Context:
    bus: Bus
    settings: Settings
    sketches: LatestSketches
    deliveries: Deliveries


# The guard checks the token. This only tells the OpenAPI page of it.
_BEARER = HTTPBearer(auto_error=False, description="TURNSKETCH_TOKEN, where it is set.")


async def _context(request: Request, _: Annotated[object, Depends(_BEARER)]) -> Context:
    context: Context = request.app.state.context
    return context


Given = Annotated[Context, Depends(_context)]
"""A route gets the context through an argument of this type."""
Name = Annotated[str, Path(pattern=f"^{NAME_PATTERN}$")]
