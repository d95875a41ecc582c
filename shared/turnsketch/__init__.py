"""Live answers, with error bars, about data that is inserted and deleted.

>>> import turnsketch
>>> sketch = turnsketch.create("triangles-max-degree", seed=1)
>>> sketch.update([(1, 2), (2, 3), (1, 3)])
>>> sketch.answer().value
1
"""

from turnsketch.base.conditions import Condition
from turnsketch.base.errors import InputError, SnapshotError, TurnsketchError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.engines.series import over_time
from turnsketch.jobs import pickling as _pickling  # noqa: F401 (importing it lets sketches be copied)
from turnsketch.jobs.making import create
from turnsketch.jobs.sketch import Sketch
from turnsketch.jobs.snapshot import dumps, loads
from turnsketch.sources import read

__all__ = [
    "Answer",
    "Batch",
    "Condition",
    "InputError",
    "Sketch",
    "SnapshotError",
    "TurnsketchError",
    "create",
    "dumps",
    "loads",
    "over_time",
    "read",
]
