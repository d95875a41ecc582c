"""Puts the web application together: the routes, the guard, the metrics and the pages."""

from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST

from turnsketch_services.web import jobs, problems, streams, suite
from turnsketch_services.web.context import Context
from turnsketch_services.web.guard import Guard
from turnsketch_services.web.metrics import Metrics

_STATIC = Path(__file__).parent / "static"
_PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
)


def application(context: Context) -> FastAPI:
    app = FastAPIOffline(
        title="turnsketch",
        version=version("turnsketch"),
        summary="Live answers, with error bars, about data that is inserted and deleted.",
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        responses=problems.RESPONSES,
    )
    app.state.context = context
    metrics = Metrics(context.bus)
    app.add_middleware(Guard, settings=context.settings, count=metrics.count_response)
    problems.install(app)
    for routes in jobs, streams, suite:
        app.include_router(routes.router, prefix="/api/v1")

    @app.get("/healthz", tags=["operating"])
    def health() -> dict[str, str]:
        """Succeeds while Redis answers. It needs no token."""
        context.bus.server.ping()
        return {"status": "ok"}

    @app.get("/metrics", tags=["operating"], response_class=Response)
    def prometheus_metrics() -> Response:
        return Response(metrics.exposition(), media_type=CONTENT_TYPE_LATEST)

    @app.get("/", include_in_schema=False)
    def dashboard() -> FileResponse:
        # Otherwise the browser learns of each module only from the one that imports it.
        modules = ", ".join(
            f"<static/{path.name}>; rel=modulepreload" for path in sorted(_STATIC.glob("*.js"))
        )
        return FileResponse(
            _STATIC / "index.html", headers={"Content-Security-Policy": _PAGE_POLICY, "Link": modules}
        )

    app.mount("/static", StaticFiles(directory=_STATIC))
    return app
