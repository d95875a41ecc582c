"""A cluster, a password and TLS."""

import shutil
import subprocess
from contextlib import ExitStack

import pytest

from tests.services.harness import Harness, library_answer, until, vector_batches
from tests.services.servers import Server, free_port, system_redis
from turnsketch import InputError
from turnsketch_services.bus import Bus

BATCHES = vector_batches(8)
PASSWORD = "s3cret/word"
QUOTED = "s3cret%2Fword"


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        bus_ports = [free_port() for _ in range(3)]
        nodes = [
            stack.enter_context(Server(tmp_path / str(port), cluster_enabled="yes", cluster_port=port))
            for port in bus_ports
        ]
        for node, slots in zip(nodes, [(0, 5460), (5461, 10922), (10923, 16383)], strict=True):
            node.client.execute_command("CLUSTER", "ADDSLOTSRANGE", *slots)
            node.client.execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[0].port, bus_ports[0])
        until(lambda: all(node.client.cluster("INFO")["cluster_state"] == "ok" for node in nodes))
        yield nodes


@pytest.mark.slow
def test_streams_spread_over_a_cluster(cluster, url, tmp_path):
    with Harness(tmp_path, cluster[0].url) as suite:
        suite.worker("test-history", "test-buckets")
        suite.aggregator()
        kinds = zip("abc", ["test-history", "test-buckets", "test-history"], strict=True)
        for job, recipe in [suite.add_job(algorithm, name=name, stream=name) for name, algorithm in kinds]:
            suite.produce(BATCHES, stream=job.stream, backlog=1000)
            assert suite.answer(job) == library_answer(recipe, BATCHES)
        assert [len(node.client.keys("*:log")) for node in cluster] == [1, 1, 1]
        assert len(list(suite.bus.jobs.states(list(suite.bus.jobs.standings()), brief=True))) == 3

        assert "TURNSKETCH_TASKS_URL" in suite.run("compile", "weekday", "--queue", status=2).stderr
        assert len(suite.json("status")["jobs"]) == 3
        suite.environment["TURNSKETCH_TASKS_URL"] = url
        suite.start("task", "worker")
        assert suite.json("compile", "weekday", "--queue", "-o", "module")["q"] == [7]

        for stream in "abc":
            suite.run("stream", "remove", stream, "--with-jobs")
        assert [key for node in cluster for key in node.client.keys("*{*")] == []


def test_a_password_over_tls_works_and_is_never_shown(tmp_path):
    binary = system_redis()
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    openssl = shutil.which("openssl") or pytest.skip("openssl is not installed")
    subprocess.run([openssl, *request.split(), *names], check=True, capture_output=True)
    tls = {"tls_port": port, "tls_cert_file": certificate, "tls_key_file": key, "tls_auth_clients": "no"}
    url = f"rediss://:{QUOTED}@127.0.0.1:{port}?ssl_ca_certs={certificate}"

    with (
        Server(tmp_path / "tls", binary, requirepass=PASSWORD, **tls) as server,
        Harness(tmp_path, url) as suite,
    ):
        services = [suite.worker("test-history"), suite.aggregator()]
        job, recipe = suite.add_job("test-history")
        suite.produce(BATCHES)
        assert suite.answer(job) == library_answer(recipe, BATCHES)

        wrong = suite.run("status", "--redis-url", url.replace(QUOTED, "s3cret-guess"), status=1).stderr
        untrusted = suite.run("status", "--redis-url", url.partition("?")[0], status=1).stderr
        assert "refused the password" in wrong
        assert "certificate verify failed" in untrusted
        server.kill()
        until(lambda: all("cannot reach Redis" in suite.log(service) for service in services))
        assert "s3cret" not in wrong + untrusted + "".join(map(suite.log, services))


@pytest.mark.parametrize(
    "url", ["redis://:12/s3cret@127.0.0.1", "redis://:a#s3cret@127.0.0.1", "redis://127.0.0.1?s3cret=1"]
)
def test_a_malformed_url_is_refused_without_quoting_it(url):
    with pytest.raises(InputError, match="percent-encoded") as refusal:
        Bus(url)
    assert "s3cret" not in str(refusal.value)
