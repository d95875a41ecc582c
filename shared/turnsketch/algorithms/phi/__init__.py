"""The φ-sketch, and the compiler that makes one from a deterministic streaming algorithm."""
