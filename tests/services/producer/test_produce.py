"""What `produce` writes to a stream."""

import pytest

from tests.services.harness import until

pytestmark = pytest.mark.slow

TRIANGLE = "1 2\n2 3\n1 3\n"


def test_produce_writes_the_rows_as_they_came_and_keeps_a_stream_true_to_its_type(suite):
    first = suite.run("produce", "g", "-", stdin=TRIANGLE * 2)
    assert ("produced 6 updates" in first.stdout, "3 repeated insertions" in first.stderr) == (True, True)
    later = suite.run("produce", "g", "-", "--clean", stdin="1 2 -1\n1 3 -1\n2 3 -1\n")
    assert ("is a set already" in later.stderr, "absent" in later.stderr) == (True, False)
    refused = suite.run("produce", "g", "-", "--condition", "general", stdin=TRIANGLE, status=2)
    assert "g is a set graph stream" in refused.stderr
    assert "--kind vector" in suite.run("produce", "v", "-", stdin="5 1\n5 -1\n", status=2).stderr
    assert [(stream.name, stream.updates, stream.clean) for stream in suite.bus.streams.all()] == [
        ("g", 9, False)
    ]


@pytest.mark.parametrize(
    ("flags", "condition"), [([], "set"), (["--no-clean"], "binary"), (["--condition", "binary"], "binary")]
)
def test_a_binary_file_after_other_updates_makes_a_set_unless_vouched_for(suite, flags, condition):
    suite.run("generate", "mesh", "--side", 5, "--churn", 0, "-o", "mesh")
    suite.run("produce", "g", "mesh")
    assert suite.bus.streams.get("g").type.condition == "binary"
    assert suite.json("produce", "g", "mesh", *flags)["updates"] == 56
    assert suite.bus.streams.get("g").type.condition == condition


def test_a_slow_pipe_is_passed_on_before_it_closes(suite):
    producer = suite.start("produce", "live", "-")
    for rows, total in (b"1 2\n2 3\n1 ", 2), (b"3\n", 3):
        producer.stdin.write(rows)
        producer.stdin.flush()
        until(lambda total=total: (info := suite.bus.streams.info("live")) and info.updates == total)
