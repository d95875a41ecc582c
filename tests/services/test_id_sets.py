"""All inputs of a stream read the ends of edges alike: as one set of ids, or as the same two."""

import httpx
import pytest

import turnsketch
from tests.library.sources.packing import rows, write
from turnsketch import Batch, InputError
from turnsketch.base.conditions import StreamType
from turnsketch_services.aggregator.latest import LatestSketches
from turnsketch_services.bus.keys import StreamKeys
from turnsketch_services.client import Client
from turnsketch_services.producer.deliveries import Deliveries
from turnsketch_services.runtime.settings import Settings
from turnsketch_services.web.context import Context
from turnsketch_services.web.server import serving

pytestmark = pytest.mark.slow

SHOP = "op,customer_id,product_id\n"
FIRST, SECOND = SHOP + "add,1,101\nadd,2,102\n", SHOP + "remove,1,101\nadd,2,103\n"
AS_ONE_SET = [(1, 101, -1), (2, 103, 1)]
AS_TWO_SETS = [("customer:1", "product:101", -1), ("customer:2", "product:103", 1)]
KONECT = "% bip unweighted\n1 1\n"


@pytest.fixture
def address(suite):
    bus, settings = suite.bus, Settings()
    context = Context(bus, settings, LatestSketches(bus), Deliveries(bus, settings))
    with serving(context, "127.0.0.1", 0) as address:
        yield address


@pytest.fixture(params=["produce", "upload"])
def append(request, suite):
    """Appends some text to the stream s, and gives what was said."""

    def produce(text, bipartite=None, *, refused=False):
        flags = {None: [], True: ["--bipartite"], False: ["--no-bipartite"]}[bipartite]
        ended = suite.run("produce", "s", "-", *flags, stdin=text, status=2 * refused)
        return " ".join(ended.stderr.split())

    def upload(text, bipartite=None, *, refused=False):
        url = f"{request.getfixturevalue('address')}/api/v1/streams/s/updates"
        params = {} if bipartite is None else {"bipartite": bipartite}
        response = httpx.post(url, content=text, params=params, trust_env=False)
        assert response.status_code == (409 if refused else 200)
        return response.text

    return produce if request.param == "produce" else upload


def logged(suite):
    return rows(entry.batch for entry in suite.bus.streams.read("s", 0, suite.bus.streams.get("s").end))


def as_left_by_the_first_release(suite):
    suite.bus.connection.call("HDEL", StreamKeys("s").meta, "id_sets")


@pytest.mark.parametrize("start", ["flag", "first release", "batches"])
def test_a_stream_with_one_set_outweighs_a_header(suite, append, start):
    if start == "batches":
        suite.produce([Batch.edges([1, 2], [101, 102])], stream_type=StreamType.of("graph", None))
    else:
        append(FIRST, False)
    if start == "first release":
        as_left_by_the_first_release(suite)
    assert "--no-bipartite" in append(SECOND, True, refused=True)
    assert "the stream has one" in append(SECOND)
    assert "the stream has one" not in append(SECOND, False)
    assert "the stream has one" in append("pod_id,rack_id\n1,2\n2,1\n")
    assert logged(suite)[2:] == [*AS_ONE_SET * 2, (1, 2, 1), (2, 1, 1)]


def test_a_stream_with_two_sets_takes_only_the_same(suite, append):
    append(FIRST)
    for text, bipartite in (
        (SECOND, False),
        ("1 101\n", None),
        ("1 101\n", True),
        ("user_id,movie_id\n1,2\n", None),
    ):
        assert "customer:1 and product:1" in append(text, bipartite, refused=True)
    append(KONECT, refused=True)
    append(SECOND)
    append(SECOND, True)
    append("customer:1 product:7\n")
    append("product_id,customer_id\n7,1\n")
    append("")
    assert logged(suite)[2:] == [
        *AS_TWO_SETS * 2,
        ("customer:1", "product:7", 1),
        ("product:7", "customer:1", 1),
    ]


def test_numbered_sets_go_on_as_they_began(suite, append):
    append(KONECT)
    assert "each v as -v" in append("1 1\n", refused=True)
    append("1 -1\n")
    as_left_by_the_first_release(suite)
    append(KONECT)
    assert logged(suite) == [(1, -1, 1)] * 3


def test_an_input_from_the_first_release_resumes_with_no_flag(suite):
    write(suite.folder, {"log.csv": FIRST})
    suite.run("produce", "s", "log.csv", "--no-bipartite")
    as_left_by_the_first_release(suite)
    write(suite.folder, {"log.csv": FIRST + SECOND.removeprefix(SHOP)})
    assert suite.json("produce", "s", "log.csv", "--resume")["resumed_at"] == 2
    assert logged(suite)[2:] == AS_ONE_SET


def test_a_replayed_stream_keeps_its_two_sets(suite, append):
    suite.run("produce", "first", "-", "--record", "r", stdin=FIRST)
    suite.run("replay", "r", "s")
    append(SECOND)
    assert logged(suite)[2:] == AS_TWO_SETS


def test_the_client_says_how_its_source_was_read(suite, address):
    path = write(suite.folder, {"log.csv": SECOND}) / "log.csv"
    with Client(address) as client:
        client.publish("s", Batch.edges([1], [101]))
        with pytest.raises(InputError, match="bipartite=False"):
            client.publish("s", turnsketch.read(path))
        client.publish("s", turnsketch.read(path, bipartite=False))
        client.publish("two", turnsketch.read(path))
        with pytest.raises(InputError, match="customer:1 and product:1"):
            client.publish("two", Batch.edges([1], [101]))
        client.publish("two", Batch.edges(["customer:1"], ["product:101"]))
    assert logged(suite)[1:] == AS_ONE_SET
