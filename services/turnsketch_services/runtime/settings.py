"""What operators can set, each as the environment variable TURNSKETCH_<NAME>."""

import os
from pathlib import Path
from typing import Self

from pydantic import ByteSize, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from turnsketch.base.errors import InputError, explain


def _default_home() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "turnsketch"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TURNSKETCH_", env_ignore_empty=True, allow_inf_nan=False)

    redis_url: str | None = Field(None, repr=False)
    tasks_url: str | None = Field(None, repr=False)
    """A plain server for RQ, where the streams are on a cluster."""
    home: Path = Field(default_factory=_default_home)
    """Where `up` keeps its data, and other commands look for its server."""
    backlog: ByteSize = Field(ByteSize(1 << 30), gt=0)
    """How much of a stream's log is kept before the part that all jobs have read is trimmed."""
    lease_seconds: float = Field(5.0, ge=0.2, le=3600)
    """How long a silent worker keeps its shards."""
    snapshot_seconds: float = Field(0.2, ge=0, le=3600)
    """The shortest time between a job's snapshots, and so between its answers."""
    patience_seconds: float = Field(60.0, ge=0)
    """How long a command keeps trying a server that does not answer."""
    token: SecretStr | None = None
    """The aggregator asks for this token on every request for data."""
    hosts: str = ""
    """The names, besides loopback, to which an aggregator with no token answers. Commas separate them."""
    max_request: ByteSize = Field(ByteSize(64 << 20), gt=0)
    health_file: Path | None = None
    """A service touches this file at each heartbeat that reaches the server."""

    @classmethod
    def from_environment(cls) -> Self:
        try:
            return cls()
        except ValidationError as error:
            raise InputError(f"bad TURNSKETCH_ environment variable: {explain(error)}") from error
