"""schemathesis, against the OpenAPI document of a live suite."""

import subprocess
import sys
from pathlib import Path

import pytest

from turnsketch import Batch
from turnsketch_services.client import Client

# Names that exist, so that requests get past the 404s.
CONFIG = """
[dictionaries.jobs]
values = ["job", "failed"]
[dictionaries.streams]
values = ["s", "g"]
[dictionaries.queries]
values = ["bucket"]
[dictionaries.algorithms]
values = ["test-buckets", "triangles-exact", "phi", "01-sampler"]
[parameters]
"path.job" = {dictionary = "jobs", probability = 0.7}
"path.stream" = {dictionary = "streams", probability = 0.5}
"path.query" = {dictionary = "queries", probability = 0.7}
"body.algorithm" = {dictionary = "algorithms", probability = 0.8}
"query.timeout" = 0
"""


@pytest.mark.web
@pytest.mark.timeout(400)
def test_no_request_causes_a_server_error(live):
    live.worker("test-buckets")
    address = live.web()
    with Client(address) as client:
        client.publish("s", Batch.vector([1, 13]))
        client.publish("g", Batch.edges([1], [2]), clean=True)
        client.add_job("job", "test-buckets", "s")
        client.add_job("failed", "test-buckets", "s", poison=13)
        client.answer("job", wait=True)
    (live.folder / "schemathesis.toml").write_text(CONFIG)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{address}/openapi.json",
        "--checks",
        checks,
    ]
    # Removals come last, so that the other routes have something to work on.
    for selection in "--exclude-method", "--include-method":
        options = [
            selection,
            "DELETE",
            "--max-examples",
            "25",
            "--seed",
            "0",
            "--phases",
            "examples,coverage,fuzzing",
        ]
        done = subprocess.run(
            [*command, *options],
            cwd=live.folder,
            capture_output=True,
            text=True,
            env=live.environment | {"NO_PROXY": "*"},
        )
        assert done.returncode == 0, done.stdout[-6000:]
        assert " passed" in done.stdout
