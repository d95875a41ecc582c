"""The estimate that a sample of seeds gives, and its confidence interval."""

import math
from collections import Counter
from collections.abc import Sequence
from statistics import NormalDist

from turnsketch.algorithms.triangles.sample import Findings
from turnsketch.algorithms.triangles.screen import RANKS

CONFIDENCE = 0.95


def estimate(shards: Sequence[Findings]) -> tuple[float, float, float]:
    """The estimate Σ Tₑ / p, with its lower and upper limits.

    The triangles found are certain. For the rest, this is the gamma interval for a weighted sum of rare
    events (Fay and Feuer, 1997). Its upper limit allows for one more seed as heavy as any seen, so it stays
    honest when few triangles were found, or none. With many it becomes the normal interval.
    """
    # Whole numbers are summed before any division, so that sharding cannot change even the rounding.
    triangles: Counter[int] = Counter()
    squares: Counter[int] = Counter()
    for shard in shards:
        triangles[max(shard.threshold, 1)] += shard.triangles
        squares[max(shard.threshold, 1)] += shard.squares

    unseen = variance = 0.0
    for threshold in triangles:
        rate = threshold / RANKS
        unseen += triangles[threshold] * (1 - rate) / rate
        variance += squares[threshold] * (1 - rate) / rate**2
    one_more = max(1, *(shard.heaviest for shard in shards)) * RANKS / min(triangles)

    found = triangles.total()
    low, high = gamma_limits(unseen, variance, one_more)
    # Rounding hides that the rate is a multiple of 2⁻⁵³.
    return round(found + unseen, 7), round(found + low, 7), round(found + high, 7)


def gamma_limits(mean: float, variance: float, one_more: float) -> tuple[float, float]:
    tail = (1 - CONFIDENCE) / 2
    return _gamma_quantile(mean, variance, tail), _gamma_quantile(
        mean + one_more, variance + one_more**2, 1 - tail
    )


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    """By the cube-root approximation of Wilson and Hilferty."""
    if mean == 0:
        return 0.0
    spread = variance / (9 * mean**2)
    return mean * max(0.0, 1 - spread + NormalDist().inv_cdf(probability) * math.sqrt(spread)) ** 3
