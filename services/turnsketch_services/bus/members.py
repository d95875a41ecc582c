"""Which services are alive."""

import os
import secrets
import socket
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

from turnsketch_services.bus import keys
from turnsketch_services.bus.connection import Connection

Role = Literal["worker", "aggregator", "tasks", "producer"]


class Member(BaseModel):
    """One service process."""

    model_config = ConfigDict(frozen=True)

    id: str
    role: Role
    host: str
    pid: int
    algorithms: tuple[str, ...]

    def serves(self, role: Role, algorithm: str) -> bool:
        return self.role == role and algorithm in self.algorithms

    @classmethod
    def this_process(cls, role: Role, algorithms: tuple[str, ...] = ()) -> Self:
        host, pid = socket.gethostname(), os.getpid()
        return cls(
            id=f"{host}-{pid}-{secrets.token_hex(2)}", role=role, host=host, pid=pid, algorithms=algorithms
        )


class Members:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def announce(self, member: Member, seconds: float) -> None:
        """Have the member count as alive for `seconds` more. With zero it leaves at once."""
        self._connection.script("announce", [keys.MEMBERS], member.model_dump_json(), int(seconds * 1000))

    def alive(self) -> list[Member]:
        found = self._connection.script("members", [keys.MEMBERS])
        return sorted(map(Member.model_validate_json, found), key=lambda member: member.id)
