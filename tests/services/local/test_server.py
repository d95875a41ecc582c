import stat
from pathlib import Path


def test_the_embedded_server_is_private(bus, url):
    assert bus.connection.call("INFO")["tcp_port"] == 0
    assert stat.S_IMODE(Path(url.removeprefix("unix://")).parent.stat().st_mode) == 0o700
