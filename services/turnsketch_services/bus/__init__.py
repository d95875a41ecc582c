"""The bus: the only code that knows Redis keys, commands and Lua. docs/delivery.md explains the protocol."""

from turnsketch_services.bus.bus import Bus
from turnsketch_services.bus.errors import BusError

__all__ = ["Bus", "BusError"]
