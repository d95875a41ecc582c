"""Prints the dependencies in a pyproject.toml, so that an image can install them in a layer of their own."""

import sys
import tomllib
from pathlib import Path

print("\n".join(tomllib.loads(Path(sys.argv[1]).read_text("utf-8"))["project"]["dependencies"]))
