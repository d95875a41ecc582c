"""The module as an ordinary linear sketch, Ax mod q, by the Smith normal form of its relations."""

import numpy as np

from turnsketch.algorithms.phi.module import Module
from turnsketch.base.column import Column


def standard_form(module: Module) -> tuple[list[int], Column]:
    """The moduli q, and the matrix that takes an element's digits, as a row, to its residues."""
    if not module.axes:
        return [], np.zeros((0, 0), np.int64)
    import sympy  # It takes a second to import, and only this needs it.
    from sympy.matrices.normalforms import smith_normal_decomp

    relations = np.diag(module.moduli) - module.overflows
    diagonal, _, columns = smith_normal_decomp(sympy.Matrix(relations.tolist()), domain=sympy.ZZ)
    factors = {k: abs(int(q)) for k, q in enumerate(diagonal.diagonal()) if abs(q) > 1}
    change = [[int(entry) % q for entry in columns[:, k]] for k, q in factors.items()]
    return list(factors.values()), np.array(change, np.int64).T
