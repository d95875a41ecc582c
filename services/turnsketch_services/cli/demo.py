"""`turnsketch demo`"""

from turnsketch.answer import Answer
from turnsketch_services.cli import options
from turnsketch_services.cli.output import interval, say, show, show_json, show_table, size
from turnsketch_services.cli.progress import meter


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

    if as_json:
        rows = [
            {
                "job": job.name,
                "algorithm": job.algorithm,
                "truth": scene.generated.truth,
                **answer.model_dump(),
            }
            for scene, job, answer in answers
        ]
        show_json({"jobs": rows})
        return
    for scene in played:
        show(f"\n{scene.stream} is {scene.generated.description}")
        truth = scene.generated.truth
        show_table(
            ["algorithm", "answer", "truth", "error", "interval", "memory"],
            [
                [
                    job.algorithm,
                    answer.value,
                    truth,
                    _error(answer, truth),
                    interval(answer),
                    size(answer.state_bytes),
                ]
                for own, job, answer in answers
                if own is scene
            ],
            numbers=["answer", "truth", "error", "memory"],
        )


def _error(answer: Answer, truth: int) -> str:
    if answer.value == truth:
        return "none"
    return f"{answer.value / truth - 1:+.1%}" if isinstance(answer.value, float) else "wrong"
