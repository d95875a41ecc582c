"""One instance of an algorithm under a limit on memory, without a job to divide that limit."""

from turnsketch.base.packing import pack, unpack
from turnsketch.jobs.recipe import Recipe
from turnsketch.plugin import LinearAlgorithm, Prefix, Setup


def limited(algorithm, memory, stream=None, *, seed=0, condition=None, **params):
    recipe = Recipe.of(algorithm, params, read_files=True)
    part = recipe.plugin(recipe.params, Setup(seed, condition=condition, memory=memory))
    if stream is not None:
        part.update(stream)
    return part


def needs_of(algorithm, **params):
    recipe = Recipe.of(algorithm, params, read_files=True)
    return recipe.plugin.memory_needs(recipe.params, Setup(0))


def answer_of(part):
    prefix = Prefix(0, final=True)
    return part.answer(prefix) if isinstance(part, LinearAlgorithm) else part.pool([part.sample()], prefix)


def restored(part):
    copy = type(part)(part.params, part.setup)
    copy.restore(unpack(pack(part.state())))
    return copy
