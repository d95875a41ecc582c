"""Containers for tests. PYTHON_IMAGE and REDIS_IMAGE choose the images, as they do for compose.yaml."""

import os
import secrets
import subprocess
from contextlib import suppress

import redis

from tests.paths import ROOT
from tests.services.harness import until
from tests.services.servers import free_port

IMAGE = "turnsketch:test"


def call(*command, stdin=None, **options):
    done = subprocess.run(command, input=stdin or "", capture_output=True, text=True, cwd=ROOT, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def build_image():
    base = ["--build-arg", "PYTHON_IMAGE"] if os.environ.get("PYTHON_IMAGE") else []
    call("docker", "build", *base, "--tag", IMAGE, ".")
    return IMAGE


class ContainerServer:
    """Redis on a network of its own, published on loopback, and a worker that can be taken off that network."""

    def __init__(self, image):
        self._image, self._port = image, free_port()
        self._network = f"turnsketch-faults-{secrets.token_hex(4)}"
        self._redis, self._worker = f"{self._network}-redis", None
        self.url = f"redis://127.0.0.1:{self._port}"

    def __enter__(self):
        call("docker", "network", "create", self._network)
        call(
            *("docker", "create", "--name", self._redis, "--network", self._network),
            *("--publish", f"127.0.0.1:{self._port}:6379", os.environ.get("REDIS_IMAGE", "redis:7.4")),
            *("redis-server", "--appendonly", "yes", "--appendfsync", "always", "--protected-mode", "no"),
        )
        self.start()
        return self

    def __exit__(self, *error):
        call("docker", "rm", "--force", "--volumes", *filter(None, [self._redis, self._worker]))
        call("docker", "network", "rm", self._network)

    def start(self):
        def answers():
            with suppress(redis.RedisError):
                return redis.Redis.from_url(self.url, protocol=2).ping()

        call("docker", "start", self._redis)
        until(answers)

    def kill(self):
        call("docker", "kill", self._redis)
        call("docker", "wait", self._redis)

    def connect_worker(self, algorithms, environment):
        if self._worker:
            call("docker", "network", "connect", self._network, self._worker)
            return
        self._worker = f"{self._network}-worker"
        settings = {
            name: environment[name] for name in ("TURNSKETCH_LEASE_SECONDS", "TURNSKETCH_SNAPSHOT_SECONDS")
        }
        settings["TURNSKETCH_REDIS_URL"] = f"redis://{self._redis}"
        call(
            *("docker", "run", "--detach", "--name", self._worker, "--network", self._network),
            # Off its network the container must not look for the server's name anywhere else.
            *("--dns", "127.0.0.1", *(f"--env={name}={value}" for name, value in settings.items())),
            *(self._image, "worker", *(f"--algorithm={name}" for name in algorithms)),
        )

    def disconnect_worker(self):
        call("docker", "network", "disconnect", self._network, self._worker)
