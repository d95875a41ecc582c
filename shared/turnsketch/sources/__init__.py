"""Where streams come from: files, recordings, generators, and cleaning."""

from turnsketch.sources.cleaning import cleaned
from turnsketch.sources.reading import read
from turnsketch.sources.source import Source

__all__ = ["Source", "cleaned", "read"]
