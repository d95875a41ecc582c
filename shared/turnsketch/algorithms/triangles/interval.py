"""The confidence interval for a count that is estimated from a few sampled triangles, each with a weight.

It is the gamma interval for a weighted sum of rare events (Fay and Feuer, 1997). Unlike the normal interval, it stays
honest when few triangles were found, or none. With many it becomes the normal interval.
"""

import math
from statistics import NormalDist

CONFIDENCE = 0.95


def gamma_limits(mean: float, variance: float, one_more: float) -> tuple[float, float]:
    """The lower and upper limits for an estimate. The upper allows for a missed event of the weight `one_more`."""
    tail = (1 - CONFIDENCE) / 2
    low = _gamma_quantile(mean, variance, tail)
    high = _gamma_quantile(mean + one_more, variance + one_more**2, 1 - tail)
    return low, high


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    """A quantile of the gamma distribution, whose cube root is nearly normal (Wilson and Hilferty)."""
    if mean == 0:
        return 0.0
    root_variance = variance / (9 * mean**2)
    root = 1 - root_variance + NormalDist().inv_cdf(probability) * math.sqrt(root_variance)
    return mean * max(0.0, root) ** 3
