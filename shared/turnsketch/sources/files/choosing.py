"""Tells by their names which files of a folder or an archive hold data, and which --files asks for."""

import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase

from turnsketch.base.errors import InputError

_NO_DATA = re.compile(
    r"""(?isx)
    _success(\..*)? | _(common_|spark_)?metadata | _(committed|started)_.* | _temporary | _logs | .*_\$folder\$
    | __macosx | __pycache__ | thumbs\.db | desktop\.ini | ~\$.* | icon\r
    | read_?me(\..*)?
    | (?!.*\.([ct]sv|(nd)?jsonl?|parquet|arrow|feather)(\.\w+)?$) (.*[-_.\ ])?read_?me([-_.\ ].*)?
    # A suffix is a word or a version, as in LICENSE-MIT and LICENSE-2.0. A serial number or a date is that of data.
    | (licen[cs]e|copying|copyright|notice|changelog)(-(?![\d_-]+(\.txt)?$)[\w-]*(\.\d+(-[\w-]*)?)*)?(\.(txt|rst))?
    | (md5|sha\d+)sums?(\.txt)?
    | .*\.(crc|md5|sha\d+|md|pdf|png|svg|jpe?g|gif|bib|cff)
    """
)
_LONGEST_NAME = 255
_BESIDE_KONECT = re.compile(r"(meta|README|ent|rel)\.([^.]+)")
_GRAPH_FILE = re.compile(r"(.+)\.(gml|graphml|gexf|net|paj|mtx)")
LAKE_FOLDERS = {"_delta_log": "a Delta Lake", ".hoodie": "a Hudi"}
_ICEBERG_METADATA = re.compile(r"(^|/)metadata/[^/]*\.metadata\.json(\.gz)?$")


def is_no_data(name: str) -> bool:
    """Whether a file or a folder of this name is a marker, a checksum, or something for people to read."""
    return len(name) <= _LONGEST_NAME and bool(_NO_DATA.fullmatch(name))


def is_passed_over(route: str) -> bool:
    """Whether a file is hidden or no data, or lies in such a folder. `route` starts below what the user named."""
    *folders, name = route.split("/")
    return is_hidden(name) or is_no_data(name) or any(map(is_passed_over_folder, folders))


def is_marker(route: str) -> bool:
    """Whether a file that is passed over belongs to a program, so that no pattern can mean it."""
    return any(name.startswith("_") or is_hidden(name) for name in route.split("/"))


def is_passed_over_folder(name: str) -> bool:
    return is_hidden(name) or (name.startswith("_") and is_no_data(name))


def is_hidden(name: str) -> bool:
    return name.startswith(".") and name not in (".", "..")


def beside_konect_networks(routes: Collection[str]) -> set[str]:
    """The files that only describe a KONECT network, whose edges are in `out.NAME` in the same folder."""
    split = [route.rpartition("/") for route in routes]
    networks = {(folder, name.split(".")[1]) for folder, _, name in split if name.startswith("out.")}
    folders = {
        folder
        for folder, _, name in split
        if (found := _BESIDE_KONECT.match(name))
        and (folder, found[2]) in networks
        and found[2] not in ("txt", "csv", "tsv", "json", "jsonl", "parquet")
    }
    return {"".join(route) for route in split if route[0] in folders and not route[2].startswith("out.")}


def descriptions_of_graphs(routes: Collection[str]) -> set[str]:
    """The text files that have the name of a graph beside them, as `karate.txt` does beside `karate.gml`."""
    return {f"{found[1]}.txt" for found in map(_GRAPH_FILE.fullmatch, routes) if found}.intersection(routes)


def matches(route: str, pattern: str) -> bool:
    """Whether `pattern` fits a file's name, or its path from some folder on, or a folder that it is in.

    >>> [matches("dump/edges/day1.csv", pattern) for pattern in ("*.csv", "edges", "edges/day?.csv", "day1")]
    [True, True, True, False]
    """
    pattern = pattern.removeprefix("./").strip("/").replace("**/", "")
    return any(fnmatchcase(f"/{route}/", f"*/{spelt}/*") for spelt in (pattern, escaped(pattern)))


def escaped(name: str) -> str:
    """The pattern that fits only this name."""
    return re.sub(r"([*?[])", r"[\1]", name)


def require_no_lake(routes: Iterable[str], name: str) -> None:
    """Refuse the files of a table that keeps, beside its present rows, those that were replaced or removed."""
    for route in routes:
        kinds = [LAKE_FOLDERS[folder] for folder in route.split("/") if folder in LAKE_FOLDERS]
        if kinds or _ICEBERG_METADATA.search(route):
            raise InputError(
                f"{name} holds files of {kinds[0] if kinds else 'an Iceberg'} table. They include rows that were "
                "removed, and only the table's log says which: export the table as Parquet or CSV first"
            )
