import io

import pytest

from tests.paths import FIXTURES
from tests.streams import rows_of
from turnsketch import Batch, InputError, sources
from turnsketch.base.conditions import StreamType
from turnsketch.base.errors import DamagedRecordingError
from turnsketch.base.spans import Span
from turnsketch.sources.files import recording
from turnsketch.sources.generators.graphs import mesh
from turnsketch.sources.writing import as_text

BATCHES = [
    Batch.vector([1, 2**40], [5, -7], names={1: "one"}),
    Batch.vector([3]),
    Batch.vector([4, 5, 6], -1),
]
BOX = StreamType.of("vector", "box:9")


def recorded(batches=BATCHES, stream=BOX, window=None):
    """The bytes, and how long they were after the header and after each batch."""
    file = io.BytesIO()
    recorder, ends = recording.Recorder(file, stream, window), [file.tell()]
    for number, batch in enumerate(batches):
        recorder.write(batch, 100 + number / 2)
        ends.append(file.tell())
    recorder.finish()
    return file.getvalue(), ends


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "r").write_bytes(content)
        return sources.read(tmp_path / "r", **options)

    return read


@pytest.mark.parametrize(
    "content",
    [recorded()[0], (FIXTURES / "recording-1.bin").read_bytes()],
    ids=["new", "stored"],
)
def test_it_keeps_the_type_the_names_and_the_timing(read, content):
    source = read(content)
    found = [(rows_of([batch]), batch.names, source.clock()) for batch in source]
    assert found == [(rows_of([batch]), batch.names, number / 2) for number, batch in enumerate(BATCHES)]
    assert source.type == BOX


def test_it_is_less_than_half_the_size_of_text():
    stream = mesh(300, churn=0.5)
    assert len(recorded([stream.updates], stream.type)[0]) < 0.5 * sum(map(len, as_text(stream.source())))


def test_damage_anywhere_gives_up_the_whole_prefix_and_is_named(read):
    content, ends = recorded()
    for at in range(ends[0], len(content)):
        whole = BATCHES[: sum(end <= at for end in ends[1:])]
        flipped = content[:at] + bytes([content[at] ^ 0x40]) + content[at + 1 :]
        for damaged, cause in (content[:at], "cut off"), (flipped, "damaged|cut off"):
            given = []
            with pytest.raises(
                DamagedRecordingError, match=f"({cause}).* at byte .* {len(rows_of(whole))} updates"
            ):
                given.extend(read(damaged))
            assert rows_of(given) == rows_of(whole)


def test_a_lost_frame_or_a_second_recording_is_noticed(read):
    content, ends = recorded()
    with pytest.raises(DamagedRecordingError, match="checksum"):
        list(read(content[: ends[1]] + content[ends[2] :]))
    with pytest.raises(DamagedRecordingError, match="followed by something"):
        list(read(content * 2))


def test_what_cannot_be_opened_says_why(read, monkeypatch):
    with pytest.raises(InputError, match="its header is cut off"):
        read(recorded()[0][:30])
    with pytest.raises(InputError, match="it is a vector stream, not a graph"):
        read(recorded()[0], kind="graph")
    with monkeypatch.context() as patch:
        patch.setattr(recording, "VERSION", 3)
        newer, _ = recorded(window=Span(2, timed=False))
    with pytest.raises(InputError, match="format version 3, newer"):
        read(newer)


@pytest.mark.parametrize("stored", [False, True])
def test_it_keeps_the_rows_and_the_window_of_its_stream(read, stored):
    content, _ = recorded([Batch.vector([1, 2, 3])], window=Span(2, timed=False))
    content = (FIXTURES / "recording-2.bin").read_bytes() if stored else content
    assert rows_of(read(content)) == [(1, 1), (2, 1), (1, -1), (3, 1)]
    assert rows_of(read(content, window=3)) == [(1, 1), (2, 1), (3, 1)]
