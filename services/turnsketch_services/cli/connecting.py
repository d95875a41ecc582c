"""Finds the server that a command should use. Redis is imported only then, so that `--help` is quick."""

from typing import TYPE_CHECKING

from turnsketch.base.errors import InputError

if TYPE_CHECKING:
    from turnsketch_services.bus import Bus
    from turnsketch_services.runtime.settings import Settings


def find_bus(redis_url: str | None) -> "tuple[Bus, Settings]":
    """The bus that the options and the environment name. It has not been reached yet."""
    from turnsketch_services.bus import Bus
    from turnsketch_services.runtime.settings import Settings

    settings = Settings.from_environment()
    if not (url := redis_url or settings.redis_url):
        from turnsketch_services.local.home import running_server

        url = running_server(settings.home)
    if not url:
        raise InputError(
            "no server was found: start `turnsketch up`, or name one with --redis-url or TURNSKETCH_REDIS_URL"
        )
    return Bus(url, settings.tasks_url), settings


def connect(redis_url: str | None) -> "tuple[Bus, Settings]":
    bus, settings = find_bus(redis_url)
    bus.server.check()
    return bus, settings
