"""The package in examples/, installed as a user would, with no change to turnsketch."""

import os
import subprocess
import sys

import pytest

from tests.paths import ROOT
from turnsketch import Batch
from turnsketch_services.client import Client

pytestmark = pytest.mark.slow

EXAMPLE = ROOT / "examples/turnsketch-quantiles"


def test_it_conforms_and_runs_through_the_services(suite):
    install = (
        "install",
        "--quiet",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        suite.folder / "site",
    )
    subprocess.run([sys.executable, "-m", "pip", *install, EXAMPLE], check=True)
    suite.environment["PYTHONPATH"] += os.pathsep + str(suite.folder / "site")
    suite.worker("quantiles")
    check = "import turnsketch.testing; turnsketch.testing.check_all('quantiles')"
    subprocess.run([sys.executable, "-c", check], check=True, env=suite.environment)

    with Client(suite.web()) as client:
        client.add_job("sizes", "quantiles", "files")
        client.publish("files", [Batch.vector(range(1, 3001)), Batch.vector(range(1, 2001), -1)], end=True)
        for answer, truth in (
            (client.answer("sizes", wait=True), 2500),
            (client.query("sizes", "quantile", share=0.9), 2900),
        ):
            assert answer.low <= truth <= answer.high
            assert abs(answer.value / truth - 1) <= 0.01
