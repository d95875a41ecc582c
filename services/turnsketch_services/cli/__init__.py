"""The `turnsketch` command. It parses arguments, calls one function, and prints."""

from turnsketch_services.cli.entry import main

__all__ = ["main"]
