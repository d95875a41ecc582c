"""Where streams come from: files, recordings, generators, and cleaning."""

from turnsketch.sources.reading import read
from turnsketch.sources.source import Source
from turnsketch.sources.viewing import cleaned

__all__ = ["Source", "cleaned", "read"]
