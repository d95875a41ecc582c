"""What `produce` writes to a stream."""

from tests.services.harness import until

TRIANGLE = "1 2\n2 3\n1 3\n"


def test_produce_keeps_a_stream_true_to_its_type(suite):
    assert suite.json("produce", "g", "-", stdin=TRIANGLE * 2)["updates"] == 3
    assert suite.json("produce", "g", "-", stdin="1 2 +1\n1 3 -1\n7 8 -1\n")["updates"] == 1
    assert (
        "g is a binary graph stream"
        in suite.run("produce", "g", "-", "--no-clean", stdin=TRIANGLE, status=2).stderr
    )
    assert "--kind vector" in suite.run("produce", "v", "-", stdin="5 1\n5 -1\n", status=2).stderr
    assert [stream.name for stream in suite.bus.streams.all()] == ["g"]


def test_a_binary_file_appended_again_keeps_the_stream_binary(suite):
    suite.run("generate", "mesh", "--side", 5, "--churn", 0, "-o", "mesh")
    assert [suite.json("produce", "g", "mesh")["updates"] for _ in range(2)] == [56, 0]


def test_a_slow_pipe_is_passed_on_before_it_closes(suite):
    producer = suite.start("produce", "live", "-")
    for rows, total in (b"1 2\n2 3\n1 ", 2), (b"3\n", 3):
        producer.stdin.write(rows)
        producer.stdin.flush()
        until(lambda total=total: (info := suite.bus.streams.info("live")) and info.updates == total)
