"""The file formats that hold rows and columns. Each reader gives a `Table`, and `updates` makes batches of it.

Importing this imports polars.
"""

import signal

import polars  # noqa: F401

# Importing polars makes system calls restart after Ctrl-C, so that a wait for input could not be interrupted.
if hasattr(signal, "siginterrupt"):
    signal.siginterrupt(signal.SIGINT, True)
