"""The program in `program` runs unchanged on a release and on today's code, and it uses all that the release has."""

import json
import re
from contextlib import ExitStack

import pytest

from tests.upgrade import releases, surface
from tests.upgrade.processes import HANG_SECONDS, Background
from tests.upgrade.surface import PROGRAM

pytestmark = [pytest.mark.upgrade, pytest.mark.timeout(HANG_SECONDS)]

# In an overview, whether these have a value depends on what the services are doing at that moment.
PASSING_FIELDS = {"activity", "answer", "outcome", "owner", "share", "snapshot_age", "worker"}


@pytest.fixture(scope="module")
def runs(release, folder):
    """For the release and for today's code: how the program ended, and its ledger. Both run at once."""
    versions, started, ended = (
        {"release": releases.released(release), "today": releases.checkout(release)},
        {},
        {},
    )
    with ExitStack() as stack:
        for name, version in versions.items():
            command = [version.python, "-P", "-m", "pytest", PROGRAM, "-q", "--tb=short"]
            command += [f"--basetemp={folder / name}", f"--ledger={folder / name}.json"]
            command += [f"--known={known}" for known in release.lineage]
            environment = version.environment(PROGRAM / "installed", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1")
            started[name] = stack.enter_context(Background(command, environment))
        for name, version in versions.items():
            outcome = started[name].finish(HANG_SECONDS)
            assert (folder / f"{name}.json").exists(), (
                f"the program did not start on {name}:\n{outcome.stderr}"
            )
            ledger = json.loads((folder / f"{name}.json").read_text())
            version.assert_imported(ledger["offered"]["imported"])
            ended[name] = outcome, ledger
    return ended


@pytest.fixture(scope="module")
def ledger(runs):
    """What the program used of the release."""
    return runs["release"][1]


def assert_none(problem: str, names) -> None:
    if names:
        pytest.fail("\n  ".join([f"{problem}:", *sorted(names)]), pytrace=False)


def types_by_field(noted: list[str]) -> dict[str, set[str]]:
    types = {}
    for entry in noted:
        field, _, kind = entry.rpartition(" ")
        types.setdefault(field, set()).update({kind} - {"null"})
    return types


@pytest.mark.parametrize("version", ["release", "today"])
def test_the_program_runs(version, runs):
    outcome, _ = runs[version]
    if outcome.status:
        pytest.fail(outcome.stdout + outcome.stderr, pytrace=False)


def test_every_json_field_of_the_release_is_still_given(runs, ledger):
    gone = {}
    for test, fields in ledger["fields"].items():
        today = types_by_field(runs["today"][1]["fields"].get(test, []))
        for field, types in types_by_field(fields).items():
            # Whether a field is null can depend on timing, so types count only where both runs saw a value.
            if field not in today or (today[field] and not types <= today[field]):
                gone.setdefault(field, test)
    assert len(ledger["fields"]) > 100
    assert_none(
        "today's code lacks these fields, or gives them another type",
        [f"{field} ({test})" for field, test in gone.items()],
    )


def test_no_field_that_had_values_is_now_always_null(runs, ledger):
    """A model that no longer gets a field may still write it, as null."""

    def with_values(fields_by_test):
        types = types_by_field([entry for fields in fields_by_test.values() for entry in fields])
        return {field for field in types if types[field] and PASSING_FIELDS.isdisjoint(field.split("."))}

    emptied = with_values(ledger["fields"]) - with_values(runs["today"][1]["fields"])
    assert_none("today's code never gives these fields a value", emptied)


def test_every_flag_of_the_release_is_still_in_the_help(old, today):
    offered = surface.flags(today)
    gone = [
        " ".join([*name, flag])
        for name, flags in surface.flags(old).items()
        for flag in flags - offered[name]
    ]
    assert_none("today's help does not have these flags", gone)


def test_the_program_uses_every_public_name_member_and_argument(release, old):
    modules, documented = surface.public_modules(release), surface.documented_members(release)
    members, keywords, unused = surface.members_used(), surface.keywords_passed(), []
    assert {"turnsketch", "turnsketch_services.client"} <= set(modules)
    for module in modules:
        imported = surface.names_imported(module)
        for path, arguments in old.call("exports", module=module).items():
            owner, _, name = path.rpartition(".")
            # The members of the client and of the plugin interface are all public. Others are if the manual has them.
            if owner and name not in documented and not module.endswith(("client", "plugin")):
                continue
            if name not in (members if owner else imported):
                unused.append(f"{module}.{path}")
            unused += [f"{module}.{path}({word}=)" for word in arguments if (name, word) not in keywords]
    assert_none("the program does not use these", unused)


def test_the_program_uses_every_command_and_flag(old, ledger):
    offered, unused = surface.flags(old), []
    assert {"-o", "--output"} <= offered["task", "result"]
    for command, flags in offered.items():
        calls = [words for words in ledger["commands"] if tuple(words[: len(command)]) == command]
        used = {word for words in calls for word in words}
        unused += [" ".join([*command, flag]) for flag in (flags - used if calls else ["(never run)"])]
    assert_none("the program does not use these", unused)


def test_the_program_uses_every_algorithm_parameter_and_query(old, ledger):
    offered = set()
    for algorithm in old.json("algorithms"):
        queries = algorithm["queries"]
        schemas = [algorithm["parameters"], *(query["arguments"] for query in queries.values())]
        names = ["", *queries, *(name for schema in schemas for name in schema["properties"])]
        offered |= {f"{algorithm['name']} {name}".strip() for name in names}
    used = {" ".join(words).strip() for pair in ledger["parameters"] for words in (pair, pair[:1])}
    assert_none("the program does not use these", offered - used)


def test_the_program_uses_every_setting_and_status_in_the_manual(release, ledger):
    settings = set(re.findall(r"TURNSKETCH_\w+", surface.manual(release, "commands", "http")))
    rows = re.findall(r"^\| ([45]\d\d(?:, \d+)*) \|", surface.manual(release, "http"), re.MULTILINE)
    statuses = set(", ".join(rows).split(", "))
    assert {"TURNSKETCH_HOME", "404"} <= settings | statuses
    used = {*ledger["settings"], *(str(request["status"]) for request in ledger["requests"])}
    assert_none("the program does not use these", (settings | statuses) - used)


def test_the_program_uses_every_route_with_its_parameters(ledger):
    openapi, unused = ledger["offered"]["openapi"], []
    served = [request for request in ledger["requests"] if request["status"] < 300]
    for route, operations in openapi["paths"].items():
        pattern = re.sub(r"{\w+}", "[^/]+", route)
        for method, operation in operations.items():
            calls = [
                one
                for one in served
                if one["method"] == method.upper() and re.fullmatch(pattern, one["path"])
            ]
            # A parameter that is an object stands for the arguments of a query, whose names vary.
            named = [one for one in operation.get("parameters", []) if one["schema"].get("type") != "object"]
            offered = {parameter["name"] for parameter in named if parameter["in"] != "path"}
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            if reference := body.get("schema", {}).get("$ref"):
                offered |= set(openapi["components"]["schemas"][reference.rpartition("/")[2]]["properties"])
            used = {name for call in calls for name in call["names"]}
            unused += [
                f"{method} {route} {name}" for name in (offered - used if calls else ["(never called)"])
            ]
    assert_none("the program does not use these", unused)


def test_the_program_is_given_every_field_in_the_reference(ledger):
    seen = {name for fields in ledger["fields"].values() for name in re.findall(r"\.(\w+)", " ".join(fields))}
    seen |= {name for request in ledger["requests"] for name in request["names"]}
    schemas = ledger["offered"]["openapi"]["components"]["schemas"]
    unseen = [
        f"{model}.{name}" for model in schemas for name in schemas[model].get("properties", {}).keys() - seen
    ]
    assert_none("the program is never given these fields", unseen)


def test_the_program_reads_every_metric_with_its_labels(ledger):
    assert_none("the program does not read these", set(ledger["offered"]["metrics"]) - set(ledger["metrics"]))
