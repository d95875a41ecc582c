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
        self.verified = written.updates == 0
        """What the stream holds from this producer is known to be the start of this input."""

    def remainder(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The updates after those that were written before."""
        written, skipped, digest = self._written, 0, 0
        for batch in batches:
            if not self.verified:
                known, batch = batch[: written.updates - skipped], batch[written.updates - skipped :]
                digest = extended_digest(digest, skipped, known)
                skipped += len(known)
                if skipped == written.updates and digest != written.digest:
                    break
                self.verified = skipped == written.updates
            if len(batch):
                yield batch
        if not self.verified:
            raise ConflictError(
                f"cannot resume: this input does not start with the {written.updates:,} updates that {self._stream} "
                "got from it before. Pass --no-resume to append all of it, or produce to a new stream"
            )
