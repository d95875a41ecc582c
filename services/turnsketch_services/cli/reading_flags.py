"""The flags that say how to read a file. Every command that reads one has them all."""

from typing import Annotated, Any

import typer

from turnsketch.sources.options import ReadOptions
from turnsketch_services.cli.flag_groups import Flags


def _flag(help: str, *names: str, metavar: str | None = None, rare: bool = False) -> Any:
    panel = "Where the file is not recognised" if rare else "Reading the file"
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


ReadingFlags = Annotated[
    ReadOptions,
    Flags(
        kind=_flag("Rows are edges `u v`, or items `index`, each perhaps with a delta."),
        condition=_flag("What the input meets: binary, set, strict, box:M or general. It is trusted."),
        columns=_flag(
            "Roles (u, v, index, delta, op, deleted, active, time, group, _), as in `u,v,_,time` or `u=From,v=To`.",
            metavar="ROLES",
        ),
        by=_flag("The column of groups, by name or number. Each group gets an answer too.", metavar="COLUMN"),
        window=_flag(
            "Count only the last 30d or 12h up to the latest time, or the last so many rows as they come.",
            metavar="WIDTH",
        ),
        max_ahead=_flag("How far in the future a row's time may be. Default: 1d.", metavar="DURATION"),
        skip_bad_rows=_flag("Count bad rows and go on, instead of stopping.", "--skip-bad-rows"),
        names=_flag("Keep the text behind ids, so that answers can show it."),
        ids=_flag("What the ids are.", rare=True),
        header=_flag("Whether the first row is a header.", rare=True),
        separator=_flag("A character, tab, space or none.", rare=True),
        comments=_flag("The characters that start a comment, or none.", rare=True),
        time_format=_flag("A unit (s, ms, us, ns, d) or a pattern such as %d/%m/%Y.", rare=True),
        encoding=_flag("Such as cp1251 or shift-jis.", rare=True),
        format=_flag("For text whose first lines mislead.", rare=True),
        bipartite=_flag("Whether the two ends of an edge are from two sets of ids.", rare=True),
        directed=_flag("Whether deleting u→v leaves the edge while v→u remains.", rare=True),
        operations=_flag(
            "What the words of the op column do: `buy=insert,sell=delete`.", metavar="WORDS", rare=True
        ),
        decimals=_flag("Round amounts to this many decimals.", metavar="N", rare=True),
        decimal_mark=_flag("What starts the decimals of an amount.", rare=True),
        sheet=_flag("The sheet of a workbook, by name or number.", metavar="SHEET"),
        files=_flag("The files to read in a folder or an archive, as in '*.csv'.", metavar="PATTERN"),
    ),
]
