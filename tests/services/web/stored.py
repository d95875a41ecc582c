"""Jobs whose answers a test stores itself."""

from turnsketch import Answer
from turnsketch.base.spans import SECOND
from turnsketch.jobs.recipe import Recipe
from turnsketch_services.bus.positions import Position

NEW_YEAR = 1_704_067_200
DAY = 86_400


def answered(bus, name, stream="s", algorithm="triangles-exact", days=1, window=None, **fields):
    """A job with an answer for each of these days. Unless it is given, the value counts them."""
    grouped = "groups" in fields.get("details", {})
    job = bus.jobs.add(name, stream, Recipe.of(algorithm, {}, shards=1, window=window, grouped=grouped))
    for day in range(days):
        store(bus, job, day, **fields)
    return job


def store(bus, job, day, **fields):
    answer = Answer(**{"value": day + 1, "updates": day + 1, "exact": True, "final": False} | fields)
    bus.history.store(job, Position(day + 1), answer, (NEW_YEAR + day * DAY) * SECOND)


def groups(count, *names):
    """The groups of an answer: those with these names, then `count` more, the rows with none, and the pool."""
    names = [*names, *(f"shop-{number}" for number in range(count)), None, "other"]
    found = []
    for place, name in enumerate(names):
        value, margin = len(names) - place, 2 if place < 5 else 0
        bounds = {"low": value - margin, "high": value + margin, "exact": not margin}
        details = {"details": {"top": [{"item": f"best of {name}", "count": value}]}} if place < 1000 else {}
        found.append({"group": name, "value": value, **bounds, "updates": 3 * value, **details})
    found[-1]["pooled"] = True
    return found
