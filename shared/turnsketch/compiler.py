"""Compiles a deterministic state machine into the module of a `phi` sketch. See docs/phi.md.

>>> from turnsketch.compiler import compile_automaton
>>> compile_automaton("weekday").moduli
{0: 7}
"""

from turnsketch.algorithms.phi.compiler import Compilation, compile_automaton
from turnsketch.algorithms.phi.construction import Method
from turnsketch.algorithms.phi.loading import installed

__all__ = ["Compilation", "Method", "compile_automaton", "installed"]

SHOWN_COLUMNS = 12
"""How many columns of a standard form fit on a line."""
