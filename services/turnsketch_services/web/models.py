"""The documents of the API. They are those that the commands print with --json."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from turnsketch.base.conditions import Kind
from turnsketch.data.answer import Answer
from turnsketch.data.times import USUAL_MAX_AHEAD
from turnsketch_services.bus.keys import NAME_PATTERN
from turnsketch_services.bus.tasks import Task


class NewJob(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(pattern=f"^{NAME_PATTERN}$")
    algorithm: str
    stream: str = Field(pattern=f"^{NAME_PATTERN}$", description="The stream need not exist yet.")
    params: dict[str, Any] = Field(
        {}, description="The parameters in the algorithm's schema. A file is given in base64."
    )
    seed: int = Field(0, ge=0, lt=2**64)
    shards: int | None = Field(
        None, ge=1, description="4, or 1 with `memory` or `window`, unless the algorithm says otherwise."
    )
    # The recipe checks it, so that the API accepts and refuses just as the library does.
    memory: SkipValidation[int | str | None] = Field(
        None, description="The most that the whole job may take: a number of bytes, or a size such as 16MiB."
    )
    clean: bool = Field(False, description="Clean a set to binary, even if the algorithm does not need that.")
    window: SkipValidation[int | str | None] = Field(
        None, description="30d, 12h, a number of rows, or `none`. By default, the window of its stream."
    )
    grouped: bool = Field(False, description="Answer for each group of the stream's rows too.")


class Tick(BaseModel):
    model_config = ConfigDict(extra="forbid")

    time: SkipValidation[str | int | float] = Field(description="ISO 8601, or a number as in files.")
    max_ahead: str = Field(USUAL_MAX_AHEAD, description="How far in the future it may be.")


class Shard(BaseModel):
    shard: int
    owner: str | None
    position: int
    lag: int
    snapshot_bytes: int
    snapshot_age: float | None = Field(description="The age of the shard's last snapshot, in seconds.")


class Job(BaseModel):
    name: str
    id: str = Field(description="A job that is removed and added again gets a new id.")
    algorithm: str
    stream: str
    memory: int | None = Field(
        description="Its limit in bytes. What it takes is `state_bytes` in its answer."
    )
    window: str | None = Field(description="Its own, or else that of its stream.")
    grouped: bool
    position: int = Field(description="The updates that every shard has taken in.")
    lag: int = Field(description="The updates in the stream after those.")
    error: str | None
    obstacles: list[str] = Field(description="What keeps the job from answering.")
    answer: Answer | None
    stream_time: float | None = Field(description="The stream's time at that answer, as in its history.")
    shards: list[Shard]


class Stream(BaseModel):
    name: str
    kind: Kind
    condition: str
    decimals: int = Field(description="The most decimals that any of its amounts has needed so far.")
    clean: bool = Field(
        description="Its jobs clean it even if they do not need to, unless they have a `memory`."
    )
    window: str | None = Field(description="The window of the jobs that choose none.")
    live: bool = Field(description="Its clock follows the wall clock while it is open.")
    updates: int
    rate: float = Field(description="Updates a second, over about the last five seconds.")
    ended: bool
    trimmed: int = Field(description="The updates at its start that are gone from the log.")
    log_bytes: int
    in_doubt: bool = Field(description="A restart of Redis may have lost updates.")


class Process(BaseModel):
    id: str
    host: str
    pid: int


class Worker(Process):
    algorithms: list[str]
    shards: int
    spare: bool


class Query(BaseModel):
    summary: str
    arguments: dict[str, Any] = Field(description="A JSON schema.")


class Algorithm(BaseModel):
    name: str
    kind: Literal["linear", "ordered"]
    stream: Kind
    summary: str
    measures: str | None = Field(description="What the algorithm's value counts.")
    parameters: dict[str, Any] = Field(description="A JSON schema.")
    queries: dict[str, Query]


class Overview(BaseModel):
    warnings: list[str]
    streams: list[Stream]
    jobs: list[Job]
    workers: list[Worker]
    tasks: list[Task]
    task_workers: list[Process]
    aggregators: list[Process]


class PageChoice(BaseModel):
    search: str = Field("", description="Words that must all be in a job's name, algorithm or stream.")
    failed: bool = Field(False, description="Only the jobs that have failed.")
    job: str | None = Field(None, description="Only the job of this name.")
    offset: int = Field(0, ge=0, description="How many jobs to pass over.")
    stream_offset: int = Field(0, ge=0, description="How many streams to pass over.")
    limit: int = Field(12, ge=1, le=100, description="The most jobs, and the most streams.")


class Totals(BaseModel):
    jobs: int
    failed: int
    streams: int
    rate: float = Field(description="Updates a second, over all streams.")
    waiting_shards: int = Field(description="Those that no worker holds.")
    found_jobs: int = Field(description="Those that fit the search, on all pages.")
    found_streams: int


class BriefJob(Job):
    lengths: dict[str, int] = Field(
        description="The whole length of each list in its answer that was cut to 100, and of its groups."
    )


class PagedJob(BriefJob):
    stream_ended: bool
    exact_job: BriefJob | None = Field(
        description="For an estimate, an exact job that measures the same on the same stream and window."
    )


class PagedStream(Stream):
    jobs: int
    unread: int | None = Field(description="The greatest lag of its jobs that have not failed.")


class Page(BaseModel):
    warnings: list[str]
    totals: Totals
    jobs: list[PagedJob]
    streams: list[PagedStream]
    workers: list[Worker]
    tasks: list[Task] = Field(description="The latest 20.")


class Groups(BaseModel):
    total: int
    found: int = Field(description="Those that fit the search, on all pages.")
    groups: list[dict[str, Any]] = Field(description="As in `details.groups`.")
