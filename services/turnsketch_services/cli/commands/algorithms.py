"""`turnsketch algorithms`"""

from typing import Annotated

import typer

from turnsketch.base.errors import TurnsketchError
from turnsketch.jobs import registry
from turnsketch_services.cli import options
from turnsketch_services.cli.output.console import say, show, show_json


def algorithms(
    name: Annotated[str | None, typer.Argument(metavar="[ALGORITHM]", help="Show only this one.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the installed algorithms and their parameters."""
    described = [registry.described(name)] if name else []
    for installed in [] if name else registry.names():
        try:
            described.append(registry.described(installed))
        except TurnsketchError as error:
            say(f"warning: {error}", style="yellow")
    if as_json:
        show_json(described)
        return
    for algorithm in described:
        show(f"{algorithm['name']}  ({algorithm['kind']}, on {algorithm['stream']} streams)", style="bold")
        show(f"  {algorithm['summary']}")
        parameters = algorithm["parameters"].get("properties", {})
        width = max(map(len, parameters), default=0)
        for parameter, schema in parameters.items():
            default = f" Default {schema['default']}." if schema.get("default") is not None else ""
            show(f"    {parameter:<{width}}  {schema.get('description', '')}{default}")
        for query, about in algorithm["queries"].items():
            arguments = "".join(
                f" -a {argument}=..." for argument in about["arguments"].get("properties", {})
            )
            show(f"    --ask {query}{arguments}  {about['summary']}")
        show()
    if not name:
        from turnsketch import compiler

        show(f"Automata that `turnsketch compile` knows by name: {', '.join(compiler.installed())}")
