"""The names of all keys. Those of one stream and its jobs share a hash tag, so one script can work on them all."""

import re
from dataclasses import dataclass

from turnsketch.base.errors import InputError
from turnsketch_services.bus.positions import Position

LAYOUT_VERSION = 2
NAME_PATTERN = "[A-Za-z0-9][A-Za-z0-9._-]{0,99}"

VERSION = "turnsketch:version"
STREAMS = "turnsketch:streams"
JOBS = "turnsketch:jobs"
MEMBERS = "turnsketch:members"


def checked_name(noun: str, name: str) -> str:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"{name[:120]!r} cannot name a {noun}: use up to 100 letters, digits, dots, dashes and "
            "underscores, starting with a letter or digit"
        )
    return name


class StreamKeys:
    def __init__(self, stream: str) -> None:
        self.prefix = f"turnsketch:{{{checked_name('stream', stream)}}}"
        self.meta = f"{self.prefix}:meta"
        self.log = f"{self.prefix}:log"
        self.index = f"{self.prefix}:index"
        self.producers = f"{self.prefix}:producers"
        self.finished = f"{self.prefix}:finished"
        self.requests = f"{self.prefix}:requests"
        self.readers = f"{self.prefix}:readers"
        self.checkpoint = f"{self.prefix}:checkpoint"
        self.previous = f"{self.prefix}:previous"


@dataclass(frozen=True)
class Job:
    """What identifies a job. A job that is removed and added again gets a new `id`, and so new keys."""

    name: str
    id: str
    stream: str
    algorithm: str
    shards: int

    @property
    def stream_keys(self) -> StreamKeys:
        return StreamKeys(self.stream)

    @property
    def key(self) -> str:
        return f"{self.stream_keys.prefix}:job:{self.id}"

    @property
    def recipe_key(self) -> str:
        return f"{self.key}:recipe"

    @property
    def history_key(self) -> str:
        return f"{self.key}:history"

    @property
    def offered_key(self) -> str:
        return f"{self.key}:offered"

    def snapshot_key(self, shard: int, position: Position) -> str:
        return f"{self.key}:snapshot:{shard}:{position}"

    def snapshot_keys(self, position: Position) -> list[str]:
        return [self.snapshot_key(shard, position) for shard in range(self.shards)]

    def upload_key(self, shard: int, token: int) -> str:
        return f"{self.key}:upload:{shard}:{token}"
