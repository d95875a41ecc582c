"""An input is resumed by its name. This looks out for one that the stream got under another."""

from collections.abc import Iterable, Iterator, Sequence

from turnsketch.data.batch import Batch
from turnsketch.sources import Source
from turnsketch_services.bus.appends import Bookmark
from turnsketch_services.bus.errors import ConflictError
from turnsketch_services.producer.digest import extended_digest


class _Comparison:
    """Compares the start of an input with what each earlier input wrote."""

    def __init__(self, earlier: Sequence[Bookmark]) -> None:
        self._written = {(bookmark.updates, bookmark.digest) for bookmark in earlier}
        self._lengths = sorted({bookmark.updates for bookmark in earlier} - {0}, reverse=True)
        self._position = self._digest = 0
        self.repeated = 0
        """How many of the input's first updates are known to be those of an earlier one."""

    @property
    def is_over(self) -> bool:
        return bool(self.repeated) or not self._lengths

    def take(self, batch: Batch) -> None:
        while len(batch) and not self.is_over:
            piece = batch[: self._lengths[-1] - self._position]
            self._digest = extended_digest(self._digest, self._position, piece)
            self._position += len(piece)
            batch = batch[len(piece) :]
            if self._position == self._lengths[-1]:
                self._lengths.pop()
                self.repeated = self._position if (self._position, self._digest) in self._written else 0


def require_unseen(batches: Iterable[Batch], stream: str, earlier: Sequence[Bookmark]) -> None:
    """Refuse an input that starts as an earlier one did. It is read no further than the longest of those."""
    comparison = _Comparison(earlier)
    for batch in batches:
        comparison.take(batch)
        if comparison.is_over:
            break
    if comparison.repeated:
        raise ConflictError(
            f"cannot resume: {_repetition(comparison, stream)}. To resume that input, name it as it was named "
            "then. To append all of this one, pass --no-resume"
        )


def warning_if_seen(source: Source, stream: str, earlier: Sequence[Bookmark]) -> Source:
    """The same source, with a warning if it starts as an earlier input did."""

    def batches() -> Iterator[Batch]:
        comparison = _Comparison(earlier)
        for batch in source:
            if not comparison.is_over:
                comparison.take(batch)
                if comparison.repeated:
                    result.report.warn(
                        f"{_repetition(comparison, stream)}. They are appended again, since --resume knows an "
                        "input only by its path"
                    )
            yield batch

    result = source.then(batches())
    return result


def warning_of_no_resumption(source: Source, stream: str) -> Source:
    later = source.then()
    later.report.warn(
        f"{stream} has no input of this name to resume, so all of these files are appended. Any that it got "
        "under another name count twice"
    )
    return later


def _repetition(comparison: _Comparison, stream: str) -> str:
    return f"this input starts with the {comparison.repeated:,} updates that {stream} got under another name"
