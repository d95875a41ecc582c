"""What the stages that read a stream have to tell the user."""


class Report:
    """The notes and warnings of one stage, and those of the stages before it, in the order they were made.

    A stage writes only to its own report. What it writes reaches the later stages, and never the earlier ones.

    >>> reading = Report()
    >>> cleaning = reading.continued()
    >>> cleaning.note("dropped a loop")
    >>> reading.note("skipped a row")
    >>> reading.notes, cleaning.notes
    (['skipped a row'], ['dropped a loop', 'skipped a row'])
    """

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._later: list[Report] = []

    def note(self, text: str) -> None:
        """Say how the input is read, or what was set aside."""
        self.notes.append(text)
        for report in self._later:
            report.note(text)

    def warn(self, text: str) -> None:
        """Point out a sign that the input is not what it was taken for."""
        self.warnings.append(text)
        for report in self._later:
            report.warn(text)

    def continued(self) -> "Report":
        """Start the report of a later stage."""
        later = Report()
        later.notes += self.notes
        later.warnings += self.warnings
        self._later.append(later)
        return later
