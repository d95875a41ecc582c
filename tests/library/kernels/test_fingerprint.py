"""Which files a kernel's fingerprint covers."""

import shutil

import pytest

from turnsketch.kernels.fingerprint import fingerprint


def follows(tmp_path, source, package, edited):
    """Whether the fingerprint of `project/inner/probe.py` depends on the file `edited`."""
    before, after = tmp_path / "before", tmp_path / "after"  # Two folders, since a process reads a file once.
    (before / "project/inner").mkdir(parents=True)
    (before / "project/inner/probe.py").write_text(source)
    (before / "project/inner/relay.py").write_text("from . import probe\nfrom project.far import X")
    for name in "project/__init__.py", "project/far.py", "project/inner/near.py":
        (before / name).write_text("X = 1")
    shutil.copytree(before, after)
    (after / edited).write_text("X = 2")
    return len({fingerprint(str(root / "project/inner/probe.py"), package) for root in (before, after)}) == 2


@pytest.mark.parametrize(
    ("source", "package", "edited"),
    [
        ("", "project.inner", "project/inner/probe.py"),
        ("from project.far import X", "project.inner", "project/far.py"),
        ("import os, project.far as distant", "project.inner", "project/far.py"),
        ("from project import X", "project.inner", "project/__init__.py"),
        ("from project import (  # (two names)\n    X,\n    far,\n)", "project.inner", "project/far.py"),
        ("from project import X, \\\n    far", "project.inner", "project/far.py"),
        ("try:\n    from ..far import X\nfinally:\n    pass", "project.inner", "project/far.py"),
        ("from . import near", "project.inner", "project/inner/near.py"),
        ("from .relay import X", "project.inner", "project/far.py"),
        ("from near import X", "", "project/inner/near.py"),
    ],
)
def test_every_form_of_import_is_followed(tmp_path, source, package, edited):
    assert follows(tmp_path, source, package, edited)


def test_a_file_that_is_not_imported_is_left_out(tmp_path):
    assert not follows(tmp_path, "from project.far import X", "project.inner", "project/inner/near.py")


def test_a_function_that_was_typed_in_has_a_fingerprint():
    assert fingerprint("<stdin>", "")
