"""How a service process starts its logging, and learns that it should stop."""

import logging
import os
import signal
import sys
import threading
import time

from turnsketch_services.runtime.printable import PrintableFormatter

_GRACE_SECONDS = 5


def begin_service(*, quiet: bool = False, child: bool = False) -> threading.Event:
    """Returns the event that asks the service to stop. The first signal sets it, and a second kills the process.

    A `child` also stops when its standard input closes, which happens however its parent ends.
    """
    handler = logging.StreamHandler()
    handler.setFormatter(PrintableFormatter("%(asctime)s %(levelname)s %(message)s", "%H:%M:%S"))
    logging.basicConfig(handlers=[handler])
    logging.getLogger("turnsketch_services").setLevel(logging.WARNING if quiet else logging.INFO)
    stop = threading.Event()

    def on_signal(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # Setting the event takes a lock that the interrupted code may be holding.
        threading.Thread(target=stop.set).start()

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()
        time.sleep(_GRACE_SECONDS)
        os._exit(1)  # The service is stuck in a plugin, and no one is left to kill it.

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
    if child:
        threading.Thread(target=stop_with_parent, daemon=True).start()
    return stop
