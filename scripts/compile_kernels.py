"""Compiles each algorithm's kernels once, on two cores, so that test processes do not each compile the same ones."""

from concurrent.futures import ProcessPoolExecutor

from turnsketch.jobs import registry
from turnsketch.testing import a_snapshot_resumes_exactly, a_window_holds_its_rows


def compile_family(names: list[str]) -> None:
    for name in names:
        a_snapshot_resumes_exactly(name)
        a_window_holds_its_rows(name)


if __name__ == "__main__":
    # The algorithms in one folder share kernels, so they take turns in one process.
    families: dict[str, list[str]] = {}
    for name in registry.names():
        families.setdefault(registry.load(name).__module__.rpartition(".")[0], []).append(name)
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(compile_family, sorted(families.values(), key=len)))
