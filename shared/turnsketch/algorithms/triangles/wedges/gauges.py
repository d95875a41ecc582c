"""The numbers that a sample keeps besides its edges, as one record."""

import numpy as np

GAUGES = np.dtype(
    [
        ("budget", "i8"),
        ("key", "i8"),
        ("position", "i8"),
        ("used", "i8"),  # Rows, vacant ones included.
        ("stored", "i8"),
        ("peak", "i8"),
        ("tallied", "i8"),
        ("exact", "i8"),  # Every edge is stored.
        ("faults", "f8"),  # An estimate of the repeated insertions and the deletions of absent edges.
        ("irregular", "i8"),  # There have been too many of them for the running estimate.
        ("edges", "i8"),  # Insertions less deletions.
        ("seen_edges", "f8"),  # The edges that the seeds stand for.
        ("deletions", "i8"),
        ("deletions_at_census", "i8"),
        ("insertions_at_thinning", "i8"),
        # The rates for an edge that comes now, before its boost.
        ("seed_rate", "f8"),
        ("arm_rate", "f8"),
        ("witness_rate", "f8"),
        ("lowest_rate", "f8"),  # Of seeds, ever.
        ("load_scale", "f8"),  # An edge's boost is its lesser load times this, and at least 1.
        ("grain", "f8"),  # How many triangles one in the census typically stands for.
        ("share", "f8"),  # That the last census was given.
        # What upkeep has found, from which it plans the next rates.
        ("mean_boost", "f8"),
        ("wedges_per_seed", "f8"),
        ("arms_per_seed", "f8"),
        ("closers", "f8"),
    ]
)
STARTING_AT_ONE = "exact", "seed_rate", "arm_rate", "witness_rate", "lowest_rate", "grain", "mean_boost"
