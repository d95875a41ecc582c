"""Leases on shards, the cuts at which all shards of a job take their snapshots, and those snapshots."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from turnsketch.base.errors import TurnsketchError
from turnsketch.base.packing import is_intact
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import Position

CHUNK_BYTES = 4 << 20
MAX_OPEN_CUTS = 3
"""How many snapshots a shard may be ahead of the slowest. This bounds the snapshots held in Redis."""

_ABANDONED_MILLISECONDS = 60_000
"""How long an upload, or a superseded snapshot that is being read, outlives the process that left it."""


class LeaseLostError(TurnsketchError):
    """Another worker owns the shard now, or its job has failed or been removed."""


@dataclass(frozen=True)
class Lease:
    job: Job
    shard: int
    token: int
    """The fencing token. Each new lease on a shard gets a higher one, and only the highest may commit."""


class Grant(NamedTuple):
    lease: Lease
    position: Position
    """Where the shard's last snapshot was taken."""
    deaths: int
    """How many owners in a row fell silent while working towards the next snapshot."""


class Shards:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def acquire(self, job: Job, shard: int, worker: str, seconds: float) -> Grant | None:
        """Take a lease for `seconds`. Returns None while another worker holds the shard."""
        granted = self._connection.script("acquire", [job.key], shard, worker, int(seconds * 1000))
        if not granted:
            return None
        token, position, ticks, deaths = granted
        return Grant(Lease(job, shard, token), Position.stored(position, ticks), deaths)

    def renew(self, lease: Lease, seconds: float) -> bool:
        """Keep a lease for `seconds` more, or give it up with zero. Returns whether it was still held."""
        return bool(
            self._connection.script("renew", [lease.job.key], lease.shard, lease.token, int(seconds * 1000))
        )

    def next_cut(
        self, lease: Lease, position: Position, stride: int, gap_seconds: float
    ) -> tuple[Position | None, float]:
        """Returns the position of the next snapshot. If none is due, it returns None and the seconds to wait.

        The first shard to ask places the cut, about `stride` updates on. Where the log is shorter than that,
        it is placed at the end, but not within `gap_seconds` of the last. `position` itself comes back when
        a snapshot there is damaged.
        """
        own = lease.job.stream_keys
        outcome, number, *ticks = self._connection.script(
            "next_cut",
            [lease.job.key, own.meta, own.index],
            *(lease.shard, lease.token, position, stride, int(gap_seconds * 1000), MAX_OPEN_CUTS),
        )
        if outcome == b"lost":
            raise LeaseLostError
        if outcome == b"cut":
            return Position.stored(number, *ticks), 0.0
        return None, number / 1000 or float("inf")

    def commit(self, lease: Lease, previous: Position, position: Position, snapshot: bytes) -> None:
        """Store a snapshot and move the shard from `previous` to `position`, both or neither."""
        job, upload = lease.job, lease.job.upload_key(lease.shard, lease.token)
        chunks = [memoryview(snapshot)[at : at + CHUNK_BYTES] for at in range(0, len(snapshot), CHUNK_BYTES)]
        for number, chunk in enumerate(chunks):
            self._connection.pipeline(
                [
                    *([("UNLINK", upload)] if number == 0 else []),
                    ("RPUSH", upload, chunk),
                    ("PEXPIRE", upload, _ABANDONED_MILLISECONDS),
                ]
            )
        committed = self._connection.script(
            "commit",
            [
                job.key,
                job.stream_keys.readers,
                upload,
                job.snapshot_key(lease.shard, position),
                *job.snapshot_keys(previous),
            ],
            *(lease.shard, lease.token, previous, position, len(chunks), len(snapshot)),
            *(job.id, _ABANDONED_MILLISECONDS),
        )
        if not committed:
            raise LeaseLostError

    def snapshot(self, job: Job, shard: int, position: Position) -> bytes | None:
        """Returns None if the snapshot is damaged or missing, as it is once a later one has replaced it."""
        key = job.snapshot_key(shard, position)
        chunks = [self._connection.call("LINDEX", key, i) for i in range(self._connection.call("LLEN", key))]
        snapshot = b"".join(chunk for chunk in chunks if chunk)
        return snapshot if is_intact(snapshot) else None

    def report_damage(self, job: Job, shard: int, position: Position) -> bool:
        """Ask the shard's owner for this snapshot again. Returns false if the job has moved on anyway."""
        return bool(self._connection.script("report_damage", [job.key], shard, position))

    def rewind(self, lease: Lease) -> bool:
        """Drop all the job's snapshots and leases, to work it out again. Returns false if the log is trimmed."""
        job, own = lease.job, lease.job.stream_keys
        positions = b" ".join(
            filter(None, self._connection.call("HMGET", job.key, "position", "cuts"))
        ).split()
        snapshots = [key for position in positions for key in job.snapshot_keys(Position(int(position)))]
        script_keys = [job.key, own.meta, own.readers, *snapshots]
        return bool(
            self._connection.script("rewind", script_keys, lease.shard, lease.token, job.id, job.shards)
        )

    @contextmanager
    def pinned(self, job: Job) -> Iterator[Position]:
        """Give the job's position, and keep the snapshots there for the duration, even if the workers move on."""
        position = Position.stored(*self._connection.script("pin", [job.key]))
        try:
            yield position
        finally:
            self._connection.script("unpin", [job.key, *job.snapshot_keys(position)], position)
