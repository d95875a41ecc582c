"""Small inputs that the tests of several stages share, and the rows that they hold."""

import io

import polars as pl

ROWS = [(1, 2, 1), (2, 30, 1), (1, 2, -1)]
TEXT = "1 2 +1\n2 30 +1\n1 2 -1\n"
CSV = 'source,target,delta\nZoë,ann lee,1\nann lee,"O\'Neil, B",1\nZoë,ann lee,-1\n'


def parquet(**columns):
    pl.DataFrame(columns).write_parquet(file := io.BytesIO())
    return file.getvalue()


def short(value):
    return ascii(value[:30]) if isinstance(value, str) else ""
