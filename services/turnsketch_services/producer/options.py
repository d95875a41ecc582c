"""How an input is to be written to a stream."""

from dataclasses import dataclass

from turnsketch.base.spans import Span


@dataclass(frozen=True, kw_only=True)
class WriteOptions:
    clean: bool = False
    """A new `set` stream is marked, so that its jobs clean it even if their algorithms do not need that."""
    window: Span | None = None
    """The window of a new stream, for the jobs that choose none. A stream that exists must have this one."""
    live: bool = False
    """Make the stream live, once it has accepted a write."""
    trusted: bool = False
    """The user vouches that a binary input keeps the whole stream binary."""
    identity: str | None = None
    """The id of the producer to continue as. What the stream holds from that producer is skipped."""
    speed: float | None = None
    """For a recording, the multiple of its own pace at which to play it. None is as fast as possible."""
    end: bool = True
    """End the stream afterwards."""
    request_digest: int | None = None
    """Set for an HTTP request, to tell it from any other. It is appended in one step, without waiting for room."""
