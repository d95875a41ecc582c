"""Jobs: adding and removing them, their progress, and their answers."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace

from turnsketch.base.conditions import GENERAL, SET
from turnsketch.base.errors import InputError, MemoryLimitError, ScaleError, TurnsketchError
from turnsketch.base.packing import pack, unpack
from turnsketch.base.spans import Span
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS, InputFacts
from turnsketch.jobs.recipe import Recipe
from turnsketch.jobs.sketch import Sketch
from turnsketch_services.bus import keys
from turnsketch_services.bus.briefs import Brief
from turnsketch_services.bus.connection import Connection
from turnsketch_services.bus.errors import ConflictError, NotFoundError
from turnsketch_services.bus.keys import Job, checked_name
from turnsketch_services.bus.positions import START, Position
from turnsketch_services.bus.standings import Standing, standings
from turnsketch_services.bus.streams import StreamInfo, Streams, TrimmedError, doubted

HOW_TO_RAISE_LIMIT = (
    ". A retry keeps the same limit: remove the job, "
    "and add it again with a larger --memory (`memory` in the API)"
)
"""Ends the cause of a job that has run out of memory."""

NO_WINDOW = "none"
"""As the window of a job, it declines that of its stream."""

_ADDING_MILLISECONDS = 60_000
"""How long the keys of a job outlive a process that died halfway through adding it."""

_STATES_AT_ONCE = 200
"""Bounds the answers that are held in memory while all jobs are read."""


class UnknownJobError(NotFoundError):
    pass


@dataclass(frozen=True)
class ShardState:
    shard: int
    owner: str | None
    position: Position
    snapshot_bytes: int
    snapshot_age: float | None
    """The age of the shard's last snapshot, in seconds."""


@dataclass(frozen=True)
class JobState:
    position: Position
    """The latest position at which every shard has a snapshot."""
    shards: list[ShardState]
    answer: Answer | None
    answered_at: Position
    """The position that `answer` is for."""
    stream_time: float | None
    """The stream's clock at that position, in seconds, if it has one."""
    error: TurnsketchError | None
    in_doubt: bool
    """A restart of Redis may have lost updates to the job's stream."""
    damaged: int | None
    """A shard whose snapshot at that position is waiting to be written again."""
    memory: int | None
    """The job's limit in bytes. It is kept beside the recipe, which only a process with the plugin can read."""
    grouped: bool
    window: Span | None
    """The job's own window, or else that of its stream."""
    trailing_facts: InputFacts = NO_FACTS
    """Those of its stream that `answer` has taken in."""
    lengths: dict[str, int] = field(default_factory=dict)
    """In a brief state, the whole length of each list that `answer` has cut short."""

    def lacks_facts_of(self, stream: StreamInfo) -> bool:
        """Whether an input has said more since the answer, though it added no row."""
        return any(own < known for own, known in zip(self.trailing_facts, stream.trailing_facts, strict=True))

    def awaits_final_answer(self, stream: StreamInfo) -> bool:
        """Whether the stream has ended just where the answer stands, and the answer does not say so yet."""
        return self.answer is not None and not self.answer.final and stream.ends_at(self.answered_at)

    def require_not_failed(self) -> None:
        if self.error:
            raise ConflictError(str(self.error))


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._known: dict[str, Job] = {}

    def add(self, name: str, stream: str, recipe: Recipe, *, declines_window: bool = False) -> Job:
        """Adding the same job again changes nothing.

        A recipe with no window takes that of the stream, unless the job `declines_window`.
        """
        job = Job(checked_name("job", name), secrets.token_hex(6), stream, recipe.algorithm, recipe.shards)
        info = Streams(self._connection).info(stream)
        # Try the recipe as a worker will get it, so that what every worker would refuse later is refused now.
        packed = recipe.packed()
        recipe = Recipe.unpacked(packed)
        inherited = info.window if info and not declines_window else None
        _try_out(replace(recipe, window=recipe.window or inherited), info)
        window = str(recipe.window or (NO_WINDOW if declines_window else ""))

        if not self._connection.call("HEXISTS", keys.JOBS, name):
            own = job.stream_keys
            script_keys = [job.key, own.meta, own.readers, job.recipe_key]
            arguments = job.id, packed, recipe.memory or 0, window, int(recipe.grouped), _ADDING_MILLISECONDS
            if not self._connection.script("add_job", script_keys, *arguments):
                raise TrimmedError(stream)
            if self._connection.call("HSETNX", keys.JOBS, name, pack(asdict(job))):
                self.start(job)
                return job
            self._erase(job)
        existing = self.get(name)
        same_work = (existing.stream, existing.algorithm) == (stream, recipe.algorithm)
        same_window = (self._connection.call("HGET", existing.key, "window") or b"").decode() == window
        if not (same_work and same_window) or self.recipe(existing) != recipe:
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

    def on(self, stream: str) -> list[Job]:
        return [job for job in self.all() if job.stream == stream]

    def get(self, name: str) -> Job:
        if found := self._connection.call("HGET", keys.JOBS, checked_name("job", name)):
            return Job(**unpack(found))
        known = ", ".join(job.name for job in self.all()) or "none yet"
        raise UnknownJobError(f"there is no job called {name}. Jobs: {known}")

    def named_state(self, name: str) -> tuple[Job, JobState]:
        """A job and its state. This takes only one round trip if the job has been asked about before."""
        if job := self._known.get(name):
            with suppress(UnknownJobError):
                return job, self.state(job)
            self._known.pop(name, None)
        job = self._known[name] = self.get(name)
        return job, self.state(job)

    def recipe(self, job: Job) -> Recipe:
        if not (stored := self._connection.call("GET", job.recipe_key)):
            raise _removed(job)
        return Recipe.unpacked(stored)

    def binary_until(self, job: Job, stream: StreamInfo) -> int | None:
        """Where the job goes over from binary to a set. One that was added after that reads all its stream as a set."""
        if stream.binary_until and self._connection.call("HGET", job.key, "came_to_set") != b"1":
            return stream.binary_until
        return None

    def recipes_on(self, stream: str) -> Iterator[Recipe]:
        """The recipes of the jobs that read a stream. Those whose plugins are not installed here are left out."""
        for job in self.on(stream):
            with suppress(InputError):
                yield self.recipe(job)

    def need_times(self, stream: str) -> bool:
        """Whether a job that reads this stream has chosen a window by time."""
        chosen = self._connection.pipeline(("HGET", job.key, "window") for job in self.on(stream))
        windows = {window.decode() for window in chosen if window} - {NO_WINDOW}
        return any(Span.parse(window, "window").timed for window in windows)

    def state(self, job: Job) -> JobState:
        return self._state_from(job, *self._connection.script("job_state", [job.key, job.stream_keys.meta]))

    def states(self, jobs: Sequence[Job], *, brief: bool = False) -> Iterator[tuple[Job, JobState]]:
        """Many to a round trip, leaving out any that have been removed. With `brief`, long lists are cut short."""
        for start in range(0, len(jobs), _STATES_AT_ONCE):
            some = jobs[start : start + _STATES_AT_ONCE]
            calls = [([job.key, job.stream_keys.meta], ()) for job in some]
            replies = self._connection.reading_scripts("job_brief" if brief else "job_state", calls)
            for job, reply in zip(some, replies, strict=True):
                with suppress(UnknownJobError):
                    yield job, self._state_from(job, *reply, brief=brief)

    def standings(self) -> dict[Job, Standing]:
        return standings(self._connection, self.all())

    @staticmethod
    def _state_from(
        job: Job, now: int, in_doubt: int, window: bytes, flat: list[bytes], *, brief: bool = False
    ) -> JobState:
        if not flat:
            raise _removed(job)
        fields = {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}
        error = None
        if "error" in fields:
            kind = InputError if fields["bad_input"] == b"1" else TurnsketchError
            error = kind(f"the job {job.name} failed: {fields['error'].decode()}")
        answer, lengths = _stored_answer(fields, brief=brief)
        if answer and in_doubt:
            answer = doubted(answer)
        answered = int(fields.get("answered", START))
        return JobState(
            position=_position(fields, "position"),
            shards=[_shard_state(fields, shard, now) for shard in range(job.shards)],
            answer=answer,
            answered_at=Position(answered, ticks=answered - answer.updates if answer else 0),
            stream_time=float(fields["stream_time"]) if fields.get("stream_time") else None,
            error=error,
            in_doubt=bool(in_doubt),
            damaged=int(fields["damaged"]) if "damaged" in fields else None,
            memory=int(fields.get("memory", 0)) or None,
            grouped="grouped" in fields,
            window=Span.parse(window.decode(), "window") if window else None,
            trailing_facts=InputFacts(*map(int, fields.get("trailing_facts", b"").split())),
            lengths=lengths,
        )

    def fail(self, job: Job, error: Exception) -> None:
        """Stop a job. It no longer holds back the trimming of its stream."""
        cause = str(error) if isinstance(error, TurnsketchError) else f"{job.algorithm} raised {error!r}"
        if isinstance(error, ScaleError):  # Its own advice is for a caller who can still change the rows.
            cause = (
                f"the sums in {job.stream} do not fit in 64 bits with the {error.decimals} decimal(s) of its finest "
                "amount, and its log cannot be changed. Produce its inputs to a new stream, rounded to fewer with "
                "--decimals, and add the job there"
            )
        cause = cause[:2000] + (HOW_TO_RAISE_LIMIT if isinstance(error, MemoryLimitError) else "")
        self._connection.script(
            "fail_job",
            [job.key, job.stream_keys.readers],
            *(job.id, cause.encode(errors="replace"), int(isinstance(error, InputError))),
        )

    def _erase(self, job: Job) -> None:
        self._connection.script("remove_job", [job.key, job.stream_keys.readers], job.id)
        self._connection.erase(f"{job.key}:")


def _try_out(recipe: Recipe, stream: StreamInfo | None) -> None:
    """Refuse a recipe that is known not to run on this stream, or on any if there is none yet."""
    if stream and stream.windowed_until and recipe.window != stream.window:
        raise ConflictError(
            f"the log of {stream.name} holds only what its window of {stream.window} passed on, so its jobs can have "
            "no other. Leave out the job's window, or produce the rows to a new stream"
        )
    empty = Batch.empty(recipe.plugin.kind)
    if stream:
        Sketch(recipe, recipe.condition_on(stream.type)).update(empty)
    elif not recipe.window:
        Sketch(recipe).update(empty)
    else:
        try:
            Sketch(recipe, SET).update(empty)
        except InputError:
            if not recipe.accepts(GENERAL):
                raise
            Sketch(recipe, GENERAL).update(empty)


def _stored_answer(fields: dict[str, bytes], *, brief: bool) -> tuple[Answer | None, dict[str, int]]:
    """The answer in a job's hash, with the lengths of any lists that were cut."""
    if brief and "brief" in fields:
        short = Brief.model_validate_json(fields["brief"])
        return short.answer, short.lengths
    return Answer.model_validate_json(fields["answer"]) if "answer" in fields else None, {}


def _position(fields: dict[str, bytes], name: str) -> Position:
    number = int(fields.get(name, START))
    return Position.stored(number, fields.get(f"ticks:{number}"))


def _shard_state(fields: dict[str, bytes], shard: int, now: int) -> ShardState:
    """`fields` is the job's hash, and `now` is the server's clock in milliseconds."""
    leased, saved = int(fields.get(f"expires:{shard}", 0)) > now, fields.get(f"saved:{shard}")
    return ShardState(
        shard,
        owner=fields[f"owner:{shard}"].decode() if leased else None,
        position=_position(fields, f"position:{shard}"),
        snapshot_bytes=int(fields.get(f"bytes:{shard}", 0)),
        snapshot_age=(now - int(saved)) / 1000 if saved else None,
    )


def _removed(job: Job) -> UnknownJobError:
    return UnknownJobError(f"the job {job.name} has been removed")
