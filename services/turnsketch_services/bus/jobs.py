"""Jobs: adding and removing them, their progress, and their answers."""

import secrets
from contextlib import suppress
from dataclasses import asdict, dataclass

from turnsketch.base.errors import InputError, TurnsketchError
from turnsketch.base.packing import pack, unpack
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.jobs import registry
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch_services.bus import keys
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import ConflictError, NotFoundError
from turnsketch_services.bus.keys import Job, checked_name
from turnsketch_services.bus.streams import Streams, TrimmedError, doubted

_ADDING_MILLISECONDS = 60_000
_USUAL_SHARDS = 4


class UnknownJobError(NotFoundError):
    pass


@dataclass(frozen=True)
class ShardState:
    shard: int
    owner: str | None
    position: int
    snapshot_bytes: int
    snapshot_age: float | None
    """In seconds."""


@dataclass(frozen=True)
class JobState:
    position: int
    """The latest position at which every shard has a snapshot."""
    shards: list[ShardState]
    answer: Answer | None
    error: TurnsketchError | None
    in_doubt: bool
    damaged: int | None
    """A shard whose snapshot at that position is waiting to be written again."""


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._known: dict[str, Job] = {}

    def add(self, name: str, stream: str, recipe: Recipe) -> Job:
        """Adding the same job again changes nothing."""
        job = Job(checked_name("job", name), secrets.token_hex(6), stream, recipe.algorithm, recipe.shards)
        info = Streams(self._connection).info(stream)
        # Trying it as a worker would get it refuses now what every worker would refuse later.
        packed = pack(recipe.fields())
        recipe = Recipe.of(**unpack(packed))
        Sketch(recipe, recipe.condition_on(info.type) if info else None).update(
            Batch.empty(recipe.plugin.kind)
        )

        if not self._connection.call("HEXISTS", keys.JOBS, name):
            own = job.stream_keys
            script_keys = [job.key, own.meta, own.readers, job.recipe_key]
            if not self._connection.script("add_job", script_keys, job.id, packed, _ADDING_MILLISECONDS):
                raise TrimmedError(stream)
            if self._connection.call("HSETNX", keys.JOBS, name, pack(asdict(job))):
                self.start(job)
                return job
            self._erase(job)
        existing = self.get(name)
        same_work = (existing.stream, existing.algorithm) == (stream, recipe.algorithm)
        if not same_work or self.recipe(existing) != recipe:
            raise ConflictError(
                f"a different job is already called {name}: remove it, or choose another name"
            )
        return existing

    def start(self, job: Job) -> None:
        """Let a new job run, or a failed one go on from its last snapshots."""
        own = job.stream_keys
        if not self._connection.script("start_job", [job.key, own.meta, own.readers], job.id, job.shards):
            raise TrimmedError(job.stream)

    def remove(self, name: str) -> None:
        self._erase(self.get(name))
        self._connection.call("HDEL", keys.JOBS, name)

    def all(self) -> list[Job]:
        return [Job(**unpack(job)) for _, job in sorted(self._connection.call("HGETALL", keys.JOBS).items())]

    def get(self, name: str) -> Job:
        if found := self._connection.call("HGET", keys.JOBS, checked_name("job", name)):
            return Job(**unpack(found))
        known = ", ".join(job.name for job in self.all()) or "none yet"
        raise UnknownJobError(f"there is no job called {name}. Jobs: {known}")

    def named_state(self, name: str) -> tuple[Job, JobState]:
        """In one round trip, for a job that has been asked about before."""
        if job := self._known.get(name):
            with suppress(UnknownJobError):
                return job, self.state(job)
            self._known.pop(name, None)
        job = self._known[name] = self.get(name)
        return job, self.state(job)

    def recipe(self, job: Job) -> Recipe:
        if not (stored := self._connection.call("GET", job.recipe_key)):
            raise _removed(job)
        return Recipe.of(**unpack(stored))

    def recipes_on(self, stream: str) -> list[Recipe]:
        """Of the jobs that read a stream, as far as their plugins are installed here."""
        recipes = []
        for job in self.all():
            with suppress(InputError):
                recipes += [self.recipe(job)] if job.stream == stream else []
        return recipes

    def state(self, job: Job) -> JobState:
        now, in_doubt, flat = self._connection.script("job_state", [job.key, job.stream_keys.meta])
        if not flat:
            raise _removed(job)
        fields = {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}
        shards = [
            ShardState(
                shard,
                owner=fields[f"owner:{shard}"].decode()
                if int(fields.get(f"expires:{shard}", 0)) > now
                else None,
                position=int(fields.get(f"position:{shard}", 0)),
                snapshot_bytes=int(fields.get(f"bytes:{shard}", 0)),
                snapshot_age=(now - int(saved)) / 1000 if (saved := fields.get(f"saved:{shard}")) else None,
            )
            for shard in range(job.shards)
        ]
        error = None
        if "error" in fields:
            kind = InputError if fields["bad_input"] == b"1" else TurnsketchError
            error = kind(f"the job {job.name} failed: {fields['error'].decode()}")
        answer = Answer.model_validate_json(fields["answer"]) if "answer" in fields else None
        if answer and in_doubt:
            answer = doubted(answer)
        damaged = int(fields["damaged"]) if "damaged" in fields else None
        return JobState(int(fields["position"]), shards, answer, error, bool(in_doubt), damaged)

    def fail(self, job: Job, error: Exception) -> None:
        """Stop a job. It no longer holds back the trimming of its stream."""
        cause = str(error) if isinstance(error, TurnsketchError) else f"{job.algorithm} raised {error!r}"
        self._connection.script(
            "fail_job",
            [job.key, job.stream_keys.readers],
            *(job.id, cause[:2000].encode(errors="replace"), int(isinstance(error, InputError))),
        )

    def _erase(self, job: Job) -> None:
        self._connection.script("remove_job", [job.key, job.stream_keys.readers], job.id)
        self._connection.erase(f"{job.key}:")


def usual_shards(algorithm: str) -> int:
    plugin = registry.load(algorithm)
    return plugin.usual_shards or min(_USUAL_SHARDS, plugin.max_shards or _USUAL_SHARDS)


def _removed(job: Job) -> UnknownJobError:
    return UnknownJobError(f"the job {job.name} has been removed")
