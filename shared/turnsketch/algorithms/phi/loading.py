"""Finds an automaton: by its installed name, or as a class in a user's file."""

import hashlib
import sys
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from turnsketch.algorithms.phi.automaton import Automaton, Origin, with_location
from turnsketch.base.errors import InputError

GROUP = "turnsketch.automata"


def installed() -> list[str]:
    """The names of the installed automata."""
    return sorted(entry.name for entry in entry_points(group=GROUP))


def load_installed(name: str) -> Automaton:
    for entry in entry_points(group=GROUP, name=name):
        return Automaton(entry.load(), Origin(name))
    raise InputError(f"no installed automaton is called {name!r}. Installed: {', '.join(installed())}")


def load(reference: str, digest: str | None = None) -> Automaton:
    """The automaton with an installed name, or at FILE.py:CLASS.

    A file is run to get its class. If `digest` is given and is not the file's SHA-256, it is refused instead.
    """
    file, colon, name = reference.rpartition(":")
    if not colon:
        if reference.endswith(".py"):
            raise InputError(f"name the class too: {reference}:CLASS")
        return load_installed(reference)
    path = Path(file).absolute()
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    actual_digest = hashlib.sha256(source).hexdigest()
    if digest not in (None, actual_digest):
        raise InputError(f"{file} has changed since it was compiled: compile it again")
    definitions = _run_file(path, source, f"turnsketch_automaton_{actual_digest[:12]}")
    if not isinstance(definitions.get(name), type):
        raise InputError(f"{file} defines no class called {name!r}")
    return Automaton(definitions[name], Origin(f"{path}:{name}", actual_digest))


def _run_file(path: Path, source: bytes, module_name: str) -> dict[str, Any]:
    """Run a file's source as a module, and return what it defines."""
    module = sys.modules[module_name] = ModuleType(module_name)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # As a script can, it may import the files beside it.
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise InputError(f"{path.name}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {path.name} raised {with_location(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
    return vars(module)
