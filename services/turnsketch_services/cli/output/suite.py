"""Prints the overview of a suite, and its lists of jobs and streams."""

from typing import Any

from turnsketch.base.sizes import show_size
from turnsketch.data.answer import Answer
from turnsketch_services.cli.output.console import show, show_table
from turnsketch_services.cli.output.values import interval, value_of

Rows = list[dict[str, Any]]


def show_suite(suite: dict[str, Rows]) -> None:
    for warning in suite["warnings"]:
        show(f"warning: {warning}", style="yellow")
        show()
    show_streams(suite["streams"])
    show()
    show_jobs(suite["jobs"])
    if suite["jobs"]:
        show()
        _show_shards(suite["jobs"])
    show()
    _show_workers(suite["workers"])
    if not suite["aggregators"]:
        show("No aggregator is running. Start one with `turnsketch aggregator`.")
    if suite["tasks"]:
        show()
        _show_tasks(suite["tasks"])
        if not suite["task_workers"] and any(task["outcome"] is None for task in suite["tasks"]):
            show("No task worker is running. Start one with `turnsketch task worker`.")


def show_jobs(jobs: Rows) -> None:
    if not jobs:
        show("No jobs. Add one with `turnsketch job add`.")
        return
    rows, has_windows = [], any(job["window"] for job in jobs)
    for job in jobs:
        shown = ["failed" if job["error"] else "-", ""]
        if job["answer"] and not job["error"]:
            answer = Answer(**job["answer"])
            shown = [value_of(answer)[:40], interval(answer)]
        window = [job["window"] or "-"] if has_windows else []
        rows.append(
            [job["name"], job["algorithm"], job["stream"], *window, job["lag"], *shown, _memory_of(job)]
        )
    headers = ["job", "algorithm", "stream", *["window"] * has_windows, "lag", "answer", "interval", "memory"]
    show_table(headers, rows, numbers=["lag", "answer", "memory"])
    for job in jobs:
        if job["error"]:
            show(job["error"], style="red")
        for obstacle in job["obstacles"]:
            show(f"{job['name']}: {obstacle}", style="yellow")


def _memory_of(job: dict[str, Any]) -> str:
    taken = show_size(job["answer"]["state_bytes"]) if job["answer"] else "-"
    return f"{taken} of {show_size(job['memory'])}" if job["memory"] else taken


def show_streams(streams: Rows) -> None:
    if not streams:
        show("No streams. Write one with `turnsketch produce`.")
        return
    rows = [
        [
            s["name"],
            s["kind"],
            s["condition"],
            "ended" if s["ended"] else "live" if s["live"] else "open",
            s["updates"],
            show_size(s["log_bytes"]),
        ]
        for s in streams
    ]
    show_table(["stream", "kind", "condition", "state", "updates", "log"], rows, numbers=["updates", "log"])
    for stream in streams:
        if stream["decimals"]:
            show(f"{stream['name']}: its amounts have {stream['decimals']} decimal(s)")
        if stream["window"]:
            show(
                f"{stream['name']}: its jobs have a window of {stream['window']}, unless they choose their own"
            )
        if stream["trimmed"]:
            show(
                f"{stream['name']}: its first {stream['trimmed']:,} updates are trimmed, so no job can be added"
            )
        if stream["in_doubt"]:
            show(f"{stream['name']}: a restart of Redis may have lost some of its updates", style="yellow")


def _show_shards(jobs: Rows) -> None:
    rows = [
        [
            f"{job['name']}/{shard['shard']}",
            shard["owner"] or "none",
            shard["lag"],
            show_size(shard["snapshot_bytes"]),
            "-" if shard["snapshot_age"] is None else f"{shard['snapshot_age']:,.1f} s",
        ]
        for job in jobs
        for shard in job["shards"]
    ]
    show_table(["shard", "owner", "lag", "snapshot", "age"], rows, numbers=["lag", "snapshot", "age"])


def _show_workers(workers: Rows) -> None:
    if not workers:
        show("No workers. Start one with `turnsketch worker --algorithm ALGORITHM`.")
        return
    rows = [[w["id"], ", ".join(w["algorithms"]), "spare" if w["spare"] else w["shards"]] for w in workers]
    show_table(["worker", "algorithms", "shards"], rows, numbers=["shards"])


def _show_tasks(tasks: Rows) -> None:
    def news(task: dict[str, Any]) -> str:
        share = "" if task["share"] is None else f" ({task['share']:.0%})"
        return str(task["outcome"] or (task["activity"] or "") + share)

    rows = [[task["id"], task["description"], task["status"], news(task)] for task in tasks]
    show_table(["task", "what", "status", ""], rows)
