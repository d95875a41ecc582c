"""Live answers, with error bars, about data that is inserted and deleted.

>>> import turnsketch
>>> sketch = turnsketch.create("triangles-max-degree", seed=1)
>>> sketch.update(turnsketch.Batch.edges([1, 2, 1], [2, 3, 3]))
>>> sketch.answer().value
1
"""

from turnsketch.answer import Answer
from turnsketch.batch import Batch
from turnsketch.conditions import Condition
from turnsketch.errors import InputError, SnapshotError, TurnsketchError
from turnsketch.sketch import Sketch, create
from turnsketch.snapshot import dumps, loads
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
    "read",
]
