"""The shards of one job that one worker holds."""

import logging
import threading
import time
from dataclasses import dataclass

from turnsketch.base.errors import TurnsketchError
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch_services.bus import Bus, BusError
from turnsketch_services.bus.keys import Job
from turnsketch_services.bus.positions import START, Position, updates_before, updates_between
from turnsketch_services.bus.shards import Lease, LeaseLostError
from turnsketch_services.bus.streams import TrimmedError
from turnsketch_services.runtime.presence import IDLE_SECONDS
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.runtime.sketches import become_set, empty_sketch, take_over_window
from turnsketch_services.runtime.timing import fit_for
from turnsketch_services.worker.moments import MomentTaker
from turnsketch_services.worker.pace import Pace

log = logging.getLogger(__name__)

_MAX_DEATHS = 4
"""A job fails once this many workers in a row have died on one of its shards."""


@dataclass
class _Shard:
    lease: Lease
    position: Position
    """Where the shard's last committed snapshot was taken."""
    sketch: Sketch | None = None
    """The state at that position. A round takes it away, and gives it back only when it has committed."""


class JobRunner:
    def __init__(self, bus: Bus, job: Job, worker: str, settings: Settings, stop: threading.Event) -> None:
        self._bus = bus
        self._job = job
        self._worker = worker
        self._lease_seconds = settings.lease_seconds
        self._stop = stop
        self._pace = Pace(settings.snapshot_seconds)
        self._moments = MomentTaker(bus, job)
        self._held: dict[int, _Shard] = {}

    def hold(self, wanted: set[int]) -> None:
        """Give up the shards that are not wanted, and take those wanted that are free."""
        for shard in self._held.keys() - wanted:
            if self._bus.shards.renew(self._held.pop(shard).lease, 0):
                log.info("%s: handed over shard %d", self._job.name, shard)
        for shard in sorted(wanted - self._held.keys()):
            if not (grant := self._bus.shards.acquire(self._job, shard, self._worker, self._lease_seconds)):
                continue
            if grant.deaths >= _MAX_DEATHS:
                cause = f"{grant.deaths} workers in a row died while running {self._job.algorithm}"
                self._fail(TurnsketchError(cause))
                return
            self._held[shard] = _Shard(grant.lease, grant.position)
            log.info("%s: took shard %d at update %d", self._job.name, shard, updates_before(grant.position))

    def renew(self) -> None:
        for shard in list(self._held.values()):
            self._bus.shards.renew(shard.lease, self._lease_seconds)

    def advance(self) -> float:
        """Take the shards that are furthest behind to the next cut. Returns how long the job can be left."""
        if not self._held:
            return IDLE_SECONDS
        start = min(shard.position for shard in self._held.values())
        shards = [shard for shard in self._held.values() if shard.position == start]
        try:
            cut, wait = self._bus.shards.next_cut(shards[0].lease, start, self._pace.stride, self._pace.gap)
            if cut is None:
                return wait
            self._round(shards, start, cut)
        except LeaseLostError:
            self._forget(shards)
        except BusError:
            self._forget(shards)  # A commit may have gone through unseen.
            raise
        except Exception as error:
            # A worker that has lost its shards can find their snapshots gone and their log trimmed.
            if all(self._bus.shards.renew(shard.lease, self._lease_seconds) for shard in shards):
                self._fail(error)
            self._forget(shards)
        return 0.0

    def _round(self, shards: list[_Shard], start: Position, cut: Position) -> None:
        """Apply the batches from `start` to `cut` to these shards, and commit their snapshots."""
        sketches = {shard.lease.shard: self._take_sketch(shard) for shard in shards}
        # This comes after the cut was placed, so it knows of any change of condition before that.
        stream, position = self._bus.streams.get(self._job.stream), start
        binary_until = self._bus.jobs.binary_until(self._job, stream)
        if binary_until and updates_before(start) <= binary_until < updates_before(cut):
            self._apply(sketches, start, position := Position(binary_until))
            for number, sketch in sketches.items():
                become_set(self._bus, self._job, stream, number, sketch)
        elif stream.windowed_until and start <= stream.windowed_until < cut:
            self._apply(sketches, start, position := stream.windowed_until)
            take_over_window(self._bus, self._job, stream, sketches)

        began = time.monotonic()
        self._apply(sketches, position, cut)
        if self._stop.is_set():
            return

        updated = time.monotonic()
        for shard in shards:
            sketch = sketches[shard.lease.shard]
            self._bus.shards.commit(shard.lease, start, cut, dumps(sketch))
            shard.position, shard.sketch = cut, sketch
        if updates := updates_between(position, cut):
            self._pace.learn(updates, updated - began, time.monotonic() - updated)

    def _apply(self, sketches: dict[int, Sketch], start: Position, end: Position) -> None:
        """Give each shard's sketch its batches between two positions. A worker that is stopping leaves off."""

        def takers(batch_number: int | None) -> list[Sketch]:
            if batch_number is None:
                return list(sketches.values())
            turn = batch_number % self._job.shards
            return [sketch for shard, sketch in sketches.items() if not sketch.takes_turns or shard == turn]

        for entry in self._bus.streams.read(
            self._job.stream, start, end, lambda number: bool(takers(number))
        ):
            if self._stop.is_set():
                return
            for piece in self._moments.pieces(entry, sketches.values()):
                for sketch in takers(entry.number):
                    sketch.update(fit_for(sketch.recipe.window, piece))

    def _take_sketch(self, shard: _Shard) -> Sketch:
        """The shard's state: from memory, else from its snapshot. If that is damaged, the job starts again."""
        sketch, shard.sketch = shard.sketch, None
        if sketch is not None:
            return sketch
        if shard.position == START:
            return empty_sketch(self._bus, self._job, [shard.lease.shard])
        snapshot = self._bus.shards.snapshot(self._job, shard.lease.shard, shard.position)
        if snapshot is not None:
            return loads(snapshot)
        if not self._bus.shards.renew(shard.lease, self._lease_seconds):
            raise LeaseLostError
        damage = f"the snapshot of shard {shard.lease.shard} is damaged"
        if not self._bus.shards.rewind(shard.lease):
            raise TurnsketchError(f"{damage}, and {TrimmedError(self._job.stream)}")
        log.warning("%s: %s; working the job out again from the start of its stream", self._job.name, damage)
        raise LeaseLostError

    def _fail(self, error: Exception) -> None:
        log.error(
            "%s failed: %s", self._job.name, error, exc_info=not isinstance(error, TurnsketchError) and error
        )
        self._bus.jobs.fail(self._job, error)

    def _forget(self, shards: list[_Shard]) -> None:
        """Drop these shards from memory. Those that are still ours are taken again, from what was committed."""
        for shard in shards:
            del self._held[shard.lease.shard]
