"""Skips the start of an input that a stream holds already, and checks that it is the same start."""

from collections.abc import Iterable, Iterator

from turnsketch.data.batch import Batch
from turnsketch_services.bus.appends import Bookmark
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.producer.digest import extended_digest


class Resumption:
    def __init__(self, stream: str, written: Bookmark) -> None:
        self._stream = stream
        self._written = written
        self._skipped = self._digest = 0
        self.verified = written.updates == 0
        """What the stream holds from this producer is known to be the start of this input."""

    def remainder(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The updates after those that were written before, and the ticks from there on."""
        for batch in batches:
            unwritten = self.unwritten(batch)
            if len(unwritten) or (self.verified and unwritten.tick is not None):
                yield unwritten
        self.require_verified()

    def unwritten(self, batch: Batch) -> Batch:
        """The part of the input's next batch that the stream lacks."""
        if self.verified:
            return batch
        known = batch[: self._written.updates - self._skipped]
        self._digest = extended_digest(self._digest, self._skipped, known)
        self._skipped += len(known)
        if self._skipped == self._written.updates:
            self.verified = self._digest == self._written.digest
            self.require_verified()
        return batch[len(known) :]

    def require_verified(self) -> None:
        if not self.verified:
            raise ConflictError(
                f"cannot resume: this input does not start with the {self._written.updates:,} updates that "
                f"{self._stream} got from it before. Pass --no-resume to append all of it, or produce to a new stream"
            )
