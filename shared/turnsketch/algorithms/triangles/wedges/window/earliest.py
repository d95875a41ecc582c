"""A tree of lower bounds on the moments in the store, which leads to the rows that may have expired.

Each leaf stands for a *block* of rows, and each node n holds the lesser of its children, 2n and 2n + 1. The leaves are
the second half of the array. A bound may be too low, so the tree only saves work, and never decides a result.
"""

import numpy as np

from turnsketch.base.column import Column
from turnsketch.kernels import as_index, inline_helper

BLOCK_ROWS = 32
NEVER = 2**63 - 1
"""The bound of a block with no edges."""

_ROOT = 1


def nodes_for(rows: int) -> int:
    return 2 * (rows // BLOCK_ROWS + 1)


def new_tree(rows: int) -> Column:
    return np.full(nodes_for(rows), NEVER)


@inline_helper
def clear(tree: Column) -> None:
    for node in range(len(tree)):
        tree[node] = NEVER


@inline_helper
def note(tree: Column, row: int, moment: int) -> None:
    node = len(tree) // 2 + row // BLOCK_ROWS
    while node >= _ROOT and tree[as_index(node)] > moment:
        tree[as_index(node)] = moment
        node >>= 1


@inline_helper
def bound(tree: Column) -> int:
    """No moment in the store is earlier."""
    moment: int = tree[_ROOT]
    return moment


@inline_helper
def earliest_block(tree: Column) -> int:
    node, leaves = _ROOT, len(tree) // 2
    while node < leaves:
        node = 2 * node + (tree[2 * node + 1] < tree[2 * node])
    return node - leaves


@inline_helper
def set_bound(tree: Column, block: int, moment: int) -> None:
    node = len(tree) // 2 + block
    tree[node] = moment
    while node > _ROOT:
        node >>= 1
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
