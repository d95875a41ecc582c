"""Lists what a release offers, and what the program's source mentions, so that the two can be compared."""

import ast
import re
from pathlib import Path

from tests.upgrade.releases import Release
from tests.upgrade.remote import Remote

PROGRAM = Path(__file__).with_name("program")


def manual(release: Release, *pages: str) -> str:
    """These pages of the release's own manual."""
    return "\n".join((release.source / "docs" / f"{page}.md").read_text("utf-8") for page in pages)


def public_modules(release: Release) -> list[str]:
    sentence = (
        manual(release, "plugins").partition("The public modules are")[2].partition("with the names")[0]
    )
    return re.findall(r"`([\w.]+)`", sentence)


def documented_members(release: Release) -> set[str]:
    """The words that the manual shows after a dot in code, or alone in backticks on its pages about Python."""
    everywhere = manual(release, *(page.stem for page in (release.source / "docs").glob("*.md")))
    return {
        *re.findall(r"[\w)]\.(\w+)", everywhere),
        *re.findall(r"`(\w+)[`(]", manual(release, "plugins", "http")),
    }


def flags(remote: Remote, command: tuple[str, ...] = ()) -> dict[tuple[str, ...], set[str]]:
    """Every spelling of every flag, for this command and each one below it, from their help."""
    text = remote.command(*command, "--help").stdout
    assert remote.command(*command, "-h").stdout == text
    options, _, commands = text.partition("\nOptions:\n")[2].partition("\nCommands:\n")
    spellings = re.findall(r"^  (-[\w-]+(?:(?:, | / )-[\w-]+)*)", options, re.MULTILINE)
    found = {command: set(re.findall(r"-[\w-]+", " ".join(spellings))) - {"-h", "--help"}}
    for name in re.findall(r"^  (\w[\w-]*)", commands, re.MULTILINE):
        found |= flags(remote, (*command, name))
    return found


def _nodes() -> list[ast.AST]:
    return [node for file in PROGRAM.rglob("*.py") for node in ast.walk(ast.parse(file.read_text("utf-8")))]


def names_imported(module: str) -> set[str]:
    """The names that the program imports from a module, or reaches as `sources.cleaned` does."""
    names = set()
    for node in _nodes():
        if isinstance(node, ast.ImportFrom) and node.module == module:
            names |= {alias.name for alias in node.names}
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) == module.rpartition(".")[2]:
            names.add(node.attr)
    return names


def members_used() -> set[str]:
    """The attributes that the program reads, the keywords that it passes, and the members that its classes define."""
    names = set()
    for node in _nodes():
        if isinstance(node, ast.Attribute):
            names.add(node.attr)
        if isinstance(node, ast.keyword):
            names.add(node.arg)
        if isinstance(node, ast.ClassDef):
            names |= {member.name for member in node.body if isinstance(member, ast.FunctionDef)}
            names |= {
                ast.unparse(member.targets[0]) for member in node.body if isinstance(member, ast.Assign)
            }
    return names


def keywords_passed() -> set[tuple[str, str]]:
    """The name of each function or method that the program calls, with each keyword that it passes."""
    calls = [node for node in _nodes() if isinstance(node, ast.Call)]
    return {
        (ast.unparse(call.func).rpartition(".")[2], keyword.arg)
        for call in calls
        for keyword in call.keywords
    }
