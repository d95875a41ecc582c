"""The manual's shell and client examples, run as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.paths import ROOT


def example(page, language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return next(block for block in blocks if containing in block)


def shell(suite, script):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = suite.environment | {"PATH": path, "no_proxy": "*"}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=suite.folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_examples_that_need_a_suite(suite):
    suite.worker("triangles", "count-sketch")
    address = suite.web()
    for name in "edges.csv", "emails.csv":
        (suite.folder / name).write_text(
            "from,to,date\nann,bo,2024-01-01\nbo,cy,2024-01-02\ncy,ann,2024-01-03\n"
        )
    assert (
        shell(suite, example("README.md", "sh", "turnsketch up").partition("\n")[2]).count("1  (exact)") == 1
    )
    assert '{"value":1,' in shell(
        suite, example("docs/http.md", "sh", "curl").replace("http://127.0.0.1:8642", address)
    )
    exec(example("docs/http.md", "python", "Client").replace("http://127.0.0.1:8642", address), {})


@pytest.mark.slow
def test_the_examples_on_files(cli):
    (cli.folder / "today.csv").write_text("item\nfig\ntea\n")
    (cli.folder / "links.txt").write_text("ann cy\ncy bo\n")
    cli.run("run", "distinct", "-", "--save", "yesterday", stdin="fig\n")
    _, difference, connected = re.split(
        r"(?m)^(?=\S+  \(exact\))", shell(cli, example("docs/linear.md", "sh", "merge"))
    )[1:]
    assert ("tea" in difference, "fig" in difference, connected.startswith("true")) == (True, False, True)
