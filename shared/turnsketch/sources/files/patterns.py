"""Tells a folder or a pattern from the name of one file."""

import os
import re

_WILDCARD = re.compile(r"[*?[]")


def is_pattern(path: str) -> bool:
    """A file or a folder that has this very name is not one."""
    return bool(_WILDCARD.search(path)) and not os.path.lexists(path)


def is_searched(path: str) -> bool:
    """Whether `path` is a folder or a pattern."""
    return path != "-" and (os.path.isdir(path) or is_pattern(path))  # noqa: PTH112 (Path("") is a folder.)
