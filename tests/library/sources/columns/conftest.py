from collections import Counter
from fractions import Fraction

import pytest


@pytest.fixture
def lines(read):
    """Reads rows that are separated by ` / `."""
    return lambda rows, **options: read(rows.replace(" / ", "\n") + "\n", **options)


@pytest.fixture
def warnings_on(lines):
    def warnings_on(rows, **options):
        source = lines(rows, **options)
        list(source)
        return source.warnings

    return warnings_on


def _named_rows(source):
    for batch in source:
        for *ids, delta in zip(*(column.tolist() for column in batch.columns), strict=True):
            yield [batch.names.get(each, each) for each in ids], Fraction(delta, 10**batch.decimals)


@pytest.fixture
def edges_left(lines):
    """The edges at the end of the rows, as text such as `1-2 2-3`."""

    def edges_left(rows, **options):
        present = set()
        for ends, delta in _named_rows(lines(rows, **options)):
            if delta:
                (present.add if delta > 0 else present.discard)("-".join(sorted(map(str, ends))))
        return " ".join(sorted(present))

    return edges_left


@pytest.fixture
def sums(lines):
    """The exact sum for each item, without those that are 0."""

    def sums(rows, **options):
        found = Counter()
        for (item,), delta in _named_rows(lines(rows, **{"kind": "vector"} | options)):
            found[item] += delta
        return {item: total for item, total in found.items() if total}

    return sums
