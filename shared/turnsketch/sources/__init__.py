"""Where streams come from: files, generators, and cleaning."""

import signal

from turnsketch.sources.cleaning import cleaned
from turnsketch.sources.source import Source
from turnsketch.sources.text import read

__all__ = ["Source", "cleaned", "read"]

# Importing polars makes system calls restart after Ctrl-C, so that a wait for input could not be interrupted.
if hasattr(signal, "siginterrupt"):
    signal.siginterrupt(signal.SIGINT, True)
