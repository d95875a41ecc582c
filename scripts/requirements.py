"""Prints the project's dependencies, so that an image can install them in a layer of their own."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
print("\n".join(project["dependencies"]))
