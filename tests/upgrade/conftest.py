import pytest

pytest.register_assert_rewrite("tests.upgrade.judging", "tests.upgrade.home")

from tests.upgrade import releases  # noqa: E402
from tests.upgrade.remote import Remote  # noqa: E402

# The program runs in processes of its own, which test_program.py starts.
collect_ignore = ["program"]


@pytest.fixture(scope="module", params=releases.RELEASES, ids=lambda release: release.name)
def release(request):
    releases.install(request.param)
    return request.param


@pytest.fixture(scope="module")
def folder(release, tmp_path_factory):
    """Where the release leaves what it stores, for all the tests of one file."""
    return tmp_path_factory.mktemp("stored")


@pytest.fixture(scope="module")
def old(release, folder):
    with Remote(releases.released(release), folder / "home") as remote:
        yield remote


@pytest.fixture(scope="module")
def today(release, folder):
    with Remote(releases.checkout(release), folder / "home") as remote:
        yield remote
