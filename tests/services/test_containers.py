"""compose.yaml, and the fault test. They take minutes, so they run only with --containers."""

import json
import os
import secrets
import subprocess
import urllib.request
from datetime import datetime

import pytest

from tests.services.docker import IMAGE, build_image, call
from tests.services.faults import run_faults
from tests.services.harness import until
from tests.services.servers import free_port

pytestmark = [pytest.mark.containers, pytest.mark.timeout(900)]


class Project:
    def __init__(self):
        has_plugin = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode == 0
        program = ["docker", "compose"] if has_plugin else ["docker-compose"]
        self._command = [*program, "--project-name", f"turnsketch-test-{secrets.token_hex(4)}"]
        self.port = free_port()
        self._environment = os.environ | {"TURNSKETCH_IMAGE": IMAGE, "TURNSKETCH_PORT": str(self.port)}

    def __call__(self, *arguments, stdin=None):
        return call(*self._command, *arguments, stdin=stdin, env=self._environment)

    def turnsketch(self, *arguments, service="aggregator", stdin=None):
        return json.loads(self("exec", "-T", service, "turnsketch", *arguments, "--json", stdin=stdin))

    def containers(self):
        found = json.loads(call("docker", "inspect", *self("ps", "--all", "--quiet").split()))
        return [
            (container["Config"]["Labels"]["com.docker.compose.service"], container) for container in found
        ]

    def jobs(self):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://127.0.0.1:{self.port}/api/v1/jobs") as response:
            return {job["name"]: job for job in json.load(response)}

    def owners(self, job):
        return {shard["owner"] for shard in self.jobs()[job]["shards"]}


@pytest.fixture(scope="class")
def compose():
    project = Project()
    try:
        project("up", "--build", "--detach")
        until(lambda: "demo-items:" in project("logs", "producer"), every=2, seconds=300)
        yield project
    finally:
        try:
            project("down", "--volumes", "--timeout", "1")
        except AssertionError as error:
            # Docker 20.10 can lose count when many containers stop at once, and then keeps their empty network.
            if "has active endpoints" not in str(error) or project("ps", "--all", "--quiet").strip():
                raise


class TestCompose:
    """These run in order on one project."""

    def test_the_logs_show_the_answers(self, compose):
        table = compose("logs", "producer")
        assert (table.count(" right "), table.count("WRONG")) == (4, 0)
        assert "exact: 318402 after 956801 updates, final" in compose("logs", "aggregator")
        first = until(lambda: compose.jobs()["live-exact"]["answer"])
        until(lambda: compose.jobs()["live-exact"]["answer"]["updates"] > first["updates"], every=0.5)

    def test_containers_are_healthy_unprivileged_and_private(self, compose):
        until(
            lambda: all(c["State"]["Health"]["Status"] == "healthy" for _, c in compose.containers()), every=2
        )
        for service, container in compose.containers():
            assert call("docker", "exec", container["Id"], "id", "-u") != "0\n"
            assert (container["HostConfig"]["RestartPolicy"]["Name"], container["RestartCount"]) == (
                "unless-stopped",
                0,
            )
            hosts = [
                port["HostIp"]
                for ports in container["NetworkSettings"]["Ports"].values()
                for port in ports or []
            ]
            assert hosts == (["127.0.0.1"] if service == "aggregator" else [])
        assert compose.turnsketch("status")["warnings"] == []

    def test_no_container_compiles_a_kernel(self, compose):
        for service, container in compose.containers():
            if service != "redis":
                ages = call(
                    "docker", "exec", container["Id"], "find", "kernels", "-name", "*.nbc", "-printf", "%T@\n"
                )
                created = datetime.fromisoformat(container["Created"]).timestamp()
                assert max(map(float, ages.split())) < created

    def test_a_file_of_ones_own_is_fed_recorded_and_replayed(self, compose):
        compose.turnsketch(
            "produce", "mine", "-", "--record", "recordings/r", service="tasks", stdin="1 2\n2 3\n1 3\n"
        )
        compose.turnsketch("replay", "recordings/r", "again", "--queue", service="tasks")
        compose.turnsketch("job", "add", "count", "triangles-exact", "--stream", "again")
        until(lambda: (answer := compose.jobs()["count"]["answer"]) and answer["final"], every=0.5)
        assert compose.jobs()["count"]["answer"]["value"] == 1

    def test_scaling_spreads_a_running_job(self, compose):
        before, running = compose.jobs()["max-degree"]["answer"], compose.owners("live-max-degree")
        for replicas in (3, 1):
            compose("up", "--detach", "--scale", f"worker-triangles-max-degree={replicas}")
            until(lambda n=replicas: len(compose.owners("live-max-degree") - {None}) == n, every=0.5)
            assert running <= compose.owners("live-max-degree")
        until(lambda: compose.jobs()["live-max-degree"]["lag"] == 0, every=0.1)
        assert compose.jobs()["max-degree"]["answer"] == before

    def test_it_stops_cleanly_and_carries_on(self, compose):
        before = compose.jobs()
        compose("stop")
        assert {container["State"]["ExitCode"] for _, container in compose.containers()} == {0}
        compose("rm", "--force")
        compose("up", "--detach", "producer", "worker-triangles-exact")
        until(lambda: "demo-items:" in compose("logs", "producer"), every=2)
        until(lambda: compose.jobs()["live-exact"]["position"] > before["live-exact"]["position"], every=0.5)
        assert compose.jobs()["survivor"]["answer"] == before["survivor"]["answer"]
        assert compose.jobs()["survivor"]["lag"] == 0


def test_one_fault_of_each_kind(tmp_path):
    run = run_faults(tmp_path, image=build_image())
    assert len(run.dealt) == 7
    assert len(run.seen) > 50
