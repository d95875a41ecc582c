"""The module as an ordinary linear sketch, Ax mod q.

A finite abelian group is a product of cyclic groups, in which each residue wraps around by itself, with no carry. The
Smith normal form of the module's relations gives their sizes q, and the change of basis that leads there.
"""

import numpy as np

from turnsketch.algorithms.phi.module import Module
from turnsketch.base.column import Column


def standard_form(module: Module) -> tuple[list[int], Column]:
    """The moduli q, and the matrix that takes an element's digits, as a row, to its residues."""
    if not module.axes:
        return [], np.zeros((0, 0), np.int64)
    import sympy  # It takes a second to import, and only this needs it.
    from sympy.matrices.normalforms import smith_normal_decomp

    # Each row is a vector that is zero in the module: an axis times its modulus, less its overflow.
    relations = np.diag(module.moduli) - module.overflows
    diagonal, _, columns = smith_normal_decomp(sympy.Matrix(relations.tolist()), domain=sympy.ZZ)
    moduli = {place: abs(int(entry)) for place, entry in enumerate(diagonal.diagonal()) if abs(entry) > 1}
    to_residues = [[int(entry) % modulus for entry in columns[:, place]] for place, modulus in moduli.items()]
    return list(moduli.values()), np.array(to_residues, np.int64).T
