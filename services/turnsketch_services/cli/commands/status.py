"""`turnsketch status`"""

from turnsketch_services.cli import options
from turnsketch_services.cli.connecting import connect
from turnsketch_services.cli.output.console import show_json
from turnsketch_services.cli.output.suite import show_suite


def status(redis_url: options.RedisUrl = None, as_json: options.Json = False) -> None:
    """Show the streams, the jobs and their shards, the workers, and the tasks."""
    from turnsketch_services.runtime.overview import overview

    suite = overview(connect(redis_url)[0])
    if as_json:
        show_json(suite)
    else:
        show_suite(suite)
