"""Notes about single files, which must stay few however many files there are."""

from collections import Counter

from turnsketch.sources.report import Report

_MOST_OF_A_KIND = 3


class FileNotes:
    """Holds notes back until their turn in a report has come. A file that is read again is not noted again."""

    def __init__(self) -> None:
        self._held: list[str] = []
        self._said: set[str] = set()
        self._kinds: Counter[str] = Counter()
        self._report: Report | None = None

    def note(self, name: str, text: str) -> None:
        """`text` is about the file called `name`."""
        kind = text.replace(name, "")[:24]
        if text in self._said or self._kinds[kind] >= _MOST_OF_A_KIND:
            return
        self._said.add(text)
        self._kinds[kind] += 1
        if self._kinds[kind] == _MOST_OF_A_KIND:
            text += ". Further files of which this is true are not named"
        if self._report:
            self._report.note(text)
        else:
            self._held.append(text)

    def release_to(self, report: Report) -> None:
        self._report = report
        for text in self._held:
            report.note(text)
