"""Finds algorithms by name among the installed entry points. A name never says what to import."""

import difflib
import inspect
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch.plugin import Algorithm, LinearAlgorithm, OrderedAlgorithm

GROUP = "turnsketch.algorithms"


@cache
def _entry_points() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=GROUP)}


def names() -> list[str]:
    """The installed algorithms. Listing them imports none."""
    return sorted(_entry_points())


def require(name: str) -> None:
    """Refuse a name that is not installed, without importing anything."""
    if name not in _entry_points():
        close = difflib.get_close_matches(str(name), names(), n=1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"no algorithm is called {name!r}.{hint} Installed: {', '.join(names())}")


@cache
def load(name: str) -> type[Algorithm[Any]]:
    require(name)
    try:
        plugin = _entry_points()[name].load()
    except Exception as error:
        raise TurnsketchError(f"the plugin {name} cannot be loaded: {error!r}") from error
    if not (isinstance(plugin, type) and issubclass(plugin, LinearAlgorithm | OrderedAlgorithm)):
        raise TurnsketchError(f"the plugin {name} is neither a LinearAlgorithm nor an OrderedAlgorithm")
    return plugin


def described(name: str) -> dict[str, Any]:
    """Plain data, with JSON schemas for the parameters and the queries."""
    plugin = load(name)
    return {
        "name": name,
        "kind": "linear" if issubclass(plugin, LinearAlgorithm) else "ordered",
        "stream": plugin.kind,
        "summary": _summary(plugin),
        "measures": plugin.measures,
        "parameters": plugin.Params.model_json_schema(),
        "queries": {
            query: {"summary": _summary(model), "arguments": model.model_json_schema()}
            for query, model in plugin.queries.items()
        },
    }


def _summary(documented: type) -> str:
    return inspect.cleandoc(documented.__doc__ or "").partition("\n")[0]
