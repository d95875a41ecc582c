"""The check that an algorithm takes amounts with decimals exactly, or else refuses them."""

from dataclasses import replace

from turnsketch.base.conditions import MAX_DECIMALS
from turnsketch.base.errors import InputError
from turnsketch.data.batch import Batch
from turnsketch.jobs.snapshot import dumps
from turnsketch.testing.cases import Case, with_one_seed
from turnsketch.testing.skipping import CannotCheckError

_DECIMALS = 2


@with_one_seed
def fractions_are_exact_or_refused(case: Case) -> None:
    if (decimals := case.stream.decimals) + _DECIMALS > MAX_DECIMALS:
        raise CannotCheckError("its example has no room for more decimals")
    hundredths = replace(case.stream, decimals=decimals + _DECIMALS)
    if not (case.recipe.plugin.takes_fractions and case.condition.allows_fractions):
        _require_refused(case, replace(hundredths, columns=(*hundredths.columns[:-1], hundredths.delta | 1)))
        return
    if not hundredths.with_fewest_decimals().decimals:
        raise CannotCheckError("every delta of its example is a multiple of 100")
    # Each of the two streams meets the condition, so one after the other does too.
    pieces = [case.stream, hundredths]
    at_once = case.run([Batch.join(pieces)])
    rule = "`multiplied` must give the state that finer amounts would have given from the start"
    case.require_equivalent(at_once, case.run(pieces), rule)
    case.require_equivalent(at_once, case.resumed(pieces), "a snapshot must keep the scale")
    case.require_equivalent(case.sharded().run(pieces), case.sharded().combined(pieces), rule)

    # A tenth of the stream and nine tenths of it add up to the same amounts, at a finer scale.
    tenths = replace(case.stream, decimals=decimals + 1)
    rest = replace(tenths, columns=(*tenths.columns[:-1], 9 * tenths.delta))
    whole, in_parts = (case.run(batches).answer().value for batches in ([case.stream], [tenths, rest]))
    case.require(
        _are_close(whole, in_parts),
        f"answers must be in the user's units (see `Prefix.amount`), but {whole} became {in_parts}",
    )


def _require_refused(case: Case, fractions: Batch) -> None:
    sketch = case.run([])
    before = dumps(sketch)
    try:
        sketch.update(fractions)
    except InputError:
        case.require(dumps(sketch) == before, "refusing fractions must change nothing")
    else:
        case.require(not len(fractions), "fractions must be refused")


def _are_close(first: object, second: object) -> bool:
    """An estimate may be rounded to a whole count, so only a mistake in the unit is told from it."""
    if isinstance(first, int | float) and isinstance(second, int | float):
        return abs(first - second) <= 1 + abs(first) / 2
    return True
