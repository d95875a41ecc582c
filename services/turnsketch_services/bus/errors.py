"""The errors of the bus that a caller may want to tell apart."""

from turnsketch.base.errors import InputError, TurnsketchError


class BusError(TurnsketchError):
    """The server could not be reached or refused a command. Trying again later may work."""


class NotFoundError(InputError):
    """There is no job, stream or task of that name."""


class ConflictError(InputError):
    """What was asked does not fit the suite as it is now."""


class BacklogFullError(TurnsketchError):
    """A stream's log has no room until its jobs have read on."""
