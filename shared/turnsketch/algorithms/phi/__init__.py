"""The φ-sketch, and the compiler that makes one from a deterministic streaming algorithm. See docs/phi.md.

An *automaton* (`automaton.py`) reads updates to a vector x. The *construction* (`construction.py`) finds which vectors
it cannot tell apart. Taking those as equal leaves a finite group, the *module* (`module.py`), and φ(x) is the element
that x stands for. φ is linear, so the sketch (`sketch.py`) keeps only φ(x). To answer, the automaton is run on a short
stream that has the same φ (`derivation.py`). `compiler.py` does that once for every element, and stores the outputs.
"""
