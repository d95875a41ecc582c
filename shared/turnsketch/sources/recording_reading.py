"""Reads recordings as a source. They hold finished batches, so only the options about type and names apply."""

from collections.abc import Iterator
from dataclasses import replace

from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch, times_of
from turnsketch.data.names import Names
from turnsketch.sources.files import recording
from turnsketch.sources.files.listing import Listing
from turnsketch.sources.options import ReadOptions
from turnsketch.sources.source import ReadStatus, Source


def read_recordings(listing: Listing, options: ReadOptions, *, timed: bool) -> Source:
    """Read a listing whose first part is known to be a recording."""
    source = _recording_at(0, listing)
    if not listing.is_one_file:
        source = _with_later_recordings(source, listing)
    if options.kind not in (None, source.type.kind):
        raise InputError(
            f"{listing.name} states that it is a {source.type.kind} stream, not a {options.kind}"
        )
    if options.condition:
        source = source.then(type=StreamType.of(source.type.kind, options.condition))
    if not options.names:
        source = source.then(replace(batch, names=Names.withheld()) for batch in source.batches)
    if (timed or (source.window and source.window.timed)) and source.timeline:
        # Some writers of a recorded stream may have given no times. Their rows are in no window by time.
        source = source.then(replace(batch, times=times_of(batch)) for batch in source.batches)
    return source


def _recording_at(number: int, listing: Listing) -> Source:
    file = listing.open(number)
    if not file.starts_with(recording.MAGIC):
        file.close()
        raise _misfit(number, listing, "only one of them is a recording")
    listing.follow(number, file)
    return recording.read_recording(file)


def _with_later_recordings(first: Source, listing: Listing) -> Source:
    def later(number: int) -> Source:
        source = _recording_at(number, listing)
        if (source.type.kind, source.type.condition) != (first.type.kind, first.type.condition):
            raise _misfit(number, listing, f"one is a {first.type} stream, and the other a {source.type} one")
        if source.window != first.window:
            raise _misfit(number, listing, "they were recorded with different windows")
        return source

    def batches() -> Iterator[Batch]:
        yield from first
        for number in range(1, len(listing.parts)):
            for batch in later(number):
                if first.timeline:
                    first.timeline.follow(batch)
                yield batch

    report = listing.report()
    report.notes += first.notes
    status = ReadStatus(listing.progress, timeline=first.timeline, is_pipe=listing.is_pipe)
    return replace(first, batches=batches(), report=report, status=status)


def _misfit(number: int, listing: Listing, cause: str) -> InputError:
    return InputError(
        f"{listing.parts[0].name} and {listing.parts[number].name} are not one stream: {cause}. "
        "Choose the files to read with --files"
    )
