"""Runs on one version of turnsketch, and does what `remote.py` asks. Each request and reply is a line of JSON."""

import importlib
import inspect
import json
import sys
import traceback
from dataclasses import asdict
from pathlib import Path

import turnsketch
import turnsketch_services
from tests.upgrade.processes import run_in_this_process
from turnsketch_services.client import Client


def imported():
    return [turnsketch.__file__, turnsketch_services.__file__]


def exports(module):
    """Each name in the module's `__all__` and each public member of those, with its optional arguments."""
    imported_module, found = importlib.import_module(module), {}
    for name in imported_module.__all__:
        value = getattr(imported_module, name)
        found[name] = _optional_arguments(value.__init__ if value is Client else value)
        if inspect.isclass(value) and value.__module__.startswith("turnsketch"):
            for member in {*vars(value), *inspect.get_annotations(value)} - {"model_config"}:
                if not member.startswith("_"):
                    found[f"{name}.{member}"] = _optional_arguments(getattr(value, member, None))
    return found


def command(arguments, variables):
    return asdict(run_in_this_process(arguments, variables))


def sketch(create=None, load=None, merge=None, subtract=None, rows=(), save=None, queries=()):
    """Create or load a sketch, apply the other steps in the order of the arguments, and answer."""
    made = turnsketch.create(create.pop("algorithm"), **create) if create else _loaded(load)
    if merge:
        made.merge(_loaded(merge))
    if subtract:
        made.subtract(_loaded(subtract))
    if rows:
        made.update(_batch(rows))
    if save:
        Path(save).write_bytes(turnsketch.dumps(made))
    asked = [made.query(name, **arguments).model_dump() for name, arguments in queries]
    return {**made.answer().model_dump(), "queries": asked}


def publish(url, stream, rows, key):
    with Client(url) as client:
        return client.publish(stream, _batch(rows), key=key)


def _optional_arguments(value):
    if not (inspect.isfunction(value) or inspect.ismethod(value)):
        return []
    parameters = inspect.signature(value).parameters.values()
    return [parameter.name for parameter in parameters if parameter.default is not parameter.empty]


def _loaded(path):
    return turnsketch.loads(Path(path).read_bytes())


def _batch(rows):
    columns = [list(column) for column in zip(*rows, strict=True)]
    return turnsketch.Batch.edges(*columns) if len(columns) == 3 else turnsketch.Batch.vector(*columns)


if __name__ == "__main__":
    actions = {action.__name__: action for action in (imported, exports, command, sketch, publish)}
    for line in sys.stdin:
        name, arguments = json.loads(line)
        try:
            reply = {"result": actions[name](**arguments)}
        except Exception:
            reply = {"error": traceback.format_exc()}
        print(json.dumps(reply), flush=True)
