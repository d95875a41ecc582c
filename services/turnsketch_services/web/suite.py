"""The routes for what the suite consists of."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Query

from turnsketch.base.errors import TurnsketchError
from turnsketch.jobs import registry
from turnsketch_services.bus.tasks import Task
from turnsketch_services.runtime.overview import overview
from turnsketch_services.web import models
from turnsketch_services.web.context import Given, Name
from turnsketch_services.web.paging import overview_page

router = APIRouter(tags=["suite"])


@router.get("/overview", response_model=models.Overview)
def get_overview(given: Given) -> Any:
    """Everything at a glance, as `turnsketch status` gives it."""
    return overview(given.bus)


@router.get("/overview/page", response_model=models.Page)
def get_overview_page(given: Given, choice: Annotated[models.PageChoice, Query()]) -> Any:
    """Some of the jobs and streams, with long lists cut short. It stays small, however many there are."""
    return overview_page(given.bus, choice)


@router.get("/workers", response_model=list[models.Worker])
def list_workers(given: Given) -> Any:
    return overview(given.bus)["workers"]


@router.get("/algorithms", response_model=list[models.Algorithm])
def list_algorithms(given: Given) -> Any:
    """The algorithms installed beside the aggregator, with the schemas of their parameters and queries."""
    described = []
    for name in registry.names():
        with suppress(TurnsketchError):  # A plugin that cannot be loaded says so when a job asks for it.
            described.append(registry.described(name))
    return described


@router.get("/tasks")
def list_tasks(given: Given) -> list[Task]:
    return given.bus.tasks.all() if given.bus.has_tasks else []


@router.get("/tasks/{task}")
def get_task(task: Name, given: Given) -> Task:
    return given.bus.tasks.get(task)
