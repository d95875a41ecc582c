"""`turnsketch demo`"""

from turnsketch.answer import Answer
from turnsketch.errors import TurnsketchError
from turnsketch_services.cli import options
from turnsketch_services.cli.output import interval, say, show, show_json, show_table, size
from turnsketch_services.cli.progress import meter

_WRONG = "WRONG"


def demo(seed: options.Seed = 0, as_json: options.Json = False) -> None:
    """Run the whole suite on generated streams, and print its answers beside the truth."""
    from turnsketch.demo import scenes
    from turnsketch_services.cli.private_suite import private_suite

    with meter("generating streams") as shown:
        played = scenes(seed)
        recipes = [recipe for scene in played for recipe in scene.jobs.values()]
        say("starting a private server, an aggregator, and a worker for each algorithm")
        with private_suite(recipes, 1, shown) as suite:
            jobs = [
                (scene, suite.bus.jobs.add(name, scene.stream, recipe))
                for scene in played
                for name, recipe in scene.jobs.items()
            ]
            for scene in played:
                suite.produce(scene.stream, scene.generated.source())
            answers = [(scene, job, suite.answer(job)) for scene, job in jobs]

    rows = [
        {"job": job.name, "algorithm": job.algorithm, "truth": scene.generated.truth}
        | {"check": _check(answer, scene.generated.truth), **answer.model_dump()}
        for scene, job, answer in answers
    ]
    if as_json:
        show_json({"jobs": rows})
    else:
        for scene in played:
            show(f"{scene.stream}: {scene.generated.description}")
        show()
        show_table(
            ["algorithm", "stream", "answer", "truth", "check", "interval", "memory"],
            [
                [
                    job.algorithm,
                    job.stream,
                    a.value,
                    row["truth"],
                    row["check"],
                    interval(a),
                    size(a.state_bytes),
                ]
                for (_, job, a), row in zip(answers, rows, strict=True)
            ],
            numbers=["answer", "truth", "memory"],
        )
    if wrong := [str(row["algorithm"]) for row in rows if row["check"] == _WRONG]:
        raise TurnsketchError(f"{' and '.join(wrong)} answered wrongly")


def _check(answer: Answer, truth: int) -> str:
    """An interval that misses, or a sampler that finds nothing, is bad luck with a stated chance."""
    if answer.exact:
        return "right" if answer.value == truth else _WRONG
    if answer.low is None or answer.high is None or not isinstance(answer.value, int | float):
        return "no answer"
    return f"{answer.value / truth - 1:+.1%}, {'inside' if answer.low <= truth <= answer.high else 'outside'}"
