"""The errors that turnsketch raises on purpose. Their messages are written for the user."""

from pydantic import ValidationError


class TurnsketchError(Exception):
    """Something went wrong that is no fault of the input."""


class InputError(TurnsketchError, ValueError):
    """A bad file, row, name or parameter."""


class SnapshotError(InputError):
    """A snapshot is damaged, foreign or newer than this release."""


class TooLargeError(InputError):
    """Input is past a stated limit."""


class MemoryLimitError(InputError):
    """A job needs more than its `memory`."""


class ScaleError(InputError):
    """Amounts or their sums do not fit in 64 bits with as many decimals as the finest has."""

    def __init__(self, message: str, decimals: int = 0) -> None:
        super().__init__(message)
        self.decimals = decimals


class DamagedRecordingError(InputError):
    """A recording is damaged. This is raised once all the batches before the damage have been given."""


def explain(error: ValidationError) -> str:
    """Put pydantic's findings on one line."""
    findings = []
    for finding in error.errors():
        field = ".".join(str(step) for step in finding["loc"])
        message = finding["msg"].removeprefix("Value error, ")
        if field and isinstance(finding["input"], str | int | float):
            field += f"={finding['input']!s:.60}"
        findings.append(f"{field}: {message[0].lower()}{message[1:]}" if field else message)
    return "; ".join(findings)
