"""A sketch: an algorithm at work on one stream."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from turnsketch.base.conditions import GENERAL, Condition, StreamType
from turnsketch.base.errors import InputError, MemoryLimitError
from turnsketch.data.answer import Answer
from turnsketch.data.batch import Batch
from turnsketch.data.facts import NO_FACTS
from turnsketch.data.shown_names import ShownNames
from turnsketch.data.times import USUAL_MAX_AHEAD, one_time
from turnsketch.jobs import merging, routing, scaling
from turnsketch.jobs.answering import answer_of, with_decimals_and_warnings, within_window
from turnsketch.jobs.describing import summary_of
from turnsketch.jobs.intake import Intake
from turnsketch.jobs.questions import InGroup
from turnsketch.jobs.recipe import Recipe, View
from turnsketch.jobs.shard import CleaningFullError, Shard
from turnsketch.jobs.shares import Shares, divide_memory, memory_of_groups
from turnsketch.jobs.window_shards import new_shard
from turnsketch.plugin import Algorithm, Parameters, Prefix
from turnsketch.views.clock import Clock
from turnsketch.views.sums import require_undoable

if TYPE_CHECKING:
    from turnsketch.jobs.groups.groups import Groups


class Sketch:
    """Takes batches and gives answers. Make one with `turnsketch.create` or `turnsketch.loads`."""

    def __init__(
        self, recipe: Recipe, condition: Condition | None = None, held: Iterable[int] | None = None
    ) -> None:
        """Make an empty sketch that holds the shards `held`, by default all."""
        numbers = list(range(recipe.shards) if held is None else held)
        if recipe.window and condition is None:  # A window must know whether counts add up.
            condition = recipe.condition_on(StreamType.of(recipe.plugin.kind, None))
        self.recipe, self.condition = recipe, condition
        self.clock = Clock(recipe.window) if recipe.window else None
        self.latest_time: int | None = None
        """The latest time in the stream so far, in nanoseconds, if it has any."""
        self.decimals = 0
        """The scale of the counts that it holds: the fewest decimals that hold every delta so far."""
        self.facts = NO_FACTS
        self._declared_condition = condition
        shares = self._shares(text_ids=True) if numbers else Shares()
        if self.takes_turns:
            # However its batches were shared out, and whatever their condition, the sum is one state.
            self.recipe, self.condition, numbers = recipe.as_one_shard(), None, [0] if numbers else []
        self.held = {number: new_shard(self.recipe, self.condition, number, shares) for number in numbers}
        self._stopped_by: InputError | None = None
        self.groups: Groups | None = None
        """Those of a grouped job are all kept beside its first shard."""
        if recipe.grouped and 0 in numbers:
            from turnsketch.jobs.groups import groups  # Only a grouped job should import its kernels.

            self.groups = groups.empty(recipe, self.condition, memory_of_groups(recipe, condition))
        self._intake = Intake()

    def __repr__(self) -> str:
        return f"<Sketch {self.recipe.algorithm}, seed {self.recipe.seed}, {self.updates:,} updates>"

    def __str__(self) -> str:
        return summary_of(self).text()

    def _repr_html_(self) -> str:
        return summary_of(self).html()

    @property
    def takes_turns(self) -> bool:
        """Whether each batch goes to just one of the job's shards. Otherwise every shard is given every batch."""
        shares_out_items = self.recipe.grouped and self.recipe.shards > 1
        return (
            self.recipe.linear and self.recipe.view_on(self.condition) == View.NONE and not shares_out_items
        )

    @property
    def updates(self) -> int:
        """How many of the stream's rows it has taken. Where it stands in a log is for the services to know."""
        if self.clock:
            return self.clock.rows
        counts = [shard.updates for shard in self.held.values()]
        return sum(counts) if self.recipe.linear else max(counts)

    @property
    def state_bytes(self) -> int:
        own = sum(shard.state_bytes() for shard in self.held.values())
        return own + (0 if self.groups is None else self.groups.nbytes)

    @property
    def names(self) -> Mapping[int, str]:
        return self._shown_names()

    @property
    def parts(self) -> dict[int, Algorithm[Any]]:
        """The algorithm's instance in each shard."""
        return {number: shard.algorithm for number, shard in self.held.items() if shard.algorithm is not None}

    def update(self, batch: Batch | object, **options: Any) -> None:
        """Apply the next updates of the stream: a batch, a table, rows, a networkx graph, or what `read` gives.

        `options` are those of `read`. See docs/inputs.md.
        If a batch is refused after part of it was applied, the error says how many rows went in, or that the sketch
        has stopped.
        """
        self.require_not_stopped()
        if options or not isinstance(batch, Batch):
            self._intake.feed(self, batch, options)
            return
        self.recipe.require_kind(batch.kind)
        self.recipe.require_groups(batch)
        batch = batch.with_fractions_checked(self._require_fractions_allowed)
        if self.groups and (row := scaling.last_refining_row(batch, self.decimals)):
            self._update_in_two(batch, row)
            return
        counts = batch.as_counts(decimals := max(self.decimals, batch.decimals))
        rows_before, before = self._rows_taken(), (self.held, self.groups, self.decimals, self.facts)
        self._refine(decimals)
        self.facts = self.facts.joined(batch.facts)
        try:
            self._take(counts)
        except InputError:
            if self._rows_taken() == rows_before:
                self.held, self.groups, self.decimals, self.facts = before
            raise
        self.note_time(batch.latest_time)

    def advance(self, time: object, *, max_ahead: str = USUAL_MAX_AHEAD) -> None:
        """Let time pass with no updates, so that a window by time moves on. A time that is past changes nothing."""
        self.update(replace(Batch.empty(self.recipe.plugin.kind), tick=one_time(time, max_ahead)))

    def note_time(self, time: int | None) -> None:
        if time is not None and (self.latest_time is None or time > self.latest_time):
            self.latest_time = time

    def answer(self, *, final: bool = True) -> Answer:
        """The answer for the updates so far. Pass `final=False` while the stream has not ended."""
        return self.respond(None, final=final)

    def query(self, query: str, /, *, final: bool = True, **arguments: object) -> Answer:
        """Ask a question that the algorithm offers, such as the count of one item."""
        return self.respond(self.recipe.question(query, arguments), final=final)

    def respond(self, question: Parameters | None, *, final: bool) -> Answer:
        """Answer a query that `Recipe.question` has checked, or with None give the usual answer."""
        return self._respond_with(self._shown_names(), question, final)

    def merge(self, other: "Sketch") -> None:
        """Make this linear sketch the sketch of both streams. `other` is unchanged.

        A window gives the counts that it holds now, and the result has no window.
        """
        self._merge(other, subtracting=False)

    def subtract(self, other: "Sketch") -> None:
        """Make this linear sketch that of its own counts less those of `other`, which is unchanged."""
        self._merge(other, subtracting=True)

    def all_shards(self) -> list[Shard]:
        """The shards in order, for a use that needs the whole job."""
        self.require_not_stopped()
        if len(self.held) < self.recipe.shards:
            raise InputError(f"this sketch holds only {len(self.held)} of {self.recipe.shards} shards")
        return [self.held[number] for number in range(self.recipe.shards)]

    def require_not_stopped(self) -> None:
        """A sketch that gave up within a batch is right for no prefix of the stream."""
        if self._stopped_by:
            kind = MemoryLimitError if isinstance(self._stopped_by, MemoryLimitError) else InputError
            raise kind(f"this sketch has stopped: {self._stopped_by}")

    def _update_in_two(self, batch: Batch, row: int) -> None:
        """The bytes of groups depend on the scale, so that must change at the same row however a stream is cut."""
        self.update(batch[:row])
        try:
            self.update(batch[row:])
        except InputError as error:
            error.args = (f"only the first {row:,} of a batch's rows were applied. For the rest, {error}",)
            raise

    def _require_fractions_allowed(self) -> None:
        self.recipe.require_fractions_allowed(self.condition or self._declared_condition)

    def _refine(self, decimals: int) -> None:
        if decimals > self.decimals:
            shards = self._at_scale(self.held.values(), decimals)
            self.groups = self._groups_at_scale(decimals)
            self.held, self.decimals = dict(zip(self.held, shards, strict=True)), decimals

    def _at_scale(self, shards: Iterable[Shard], decimals: int) -> list[Shard]:
        return scaling.refined(shards, self.decimals, decimals) if self.updates else list(shards)

    def _groups_at_scale(self, decimals: int) -> "Groups | None":
        return self.groups and scaling.refined([self.groups], self.decimals, decimals)[0]

    def _take(self, counts: Batch) -> None:
        before = self._rows_taken()
        stamped = self._stamped(counts, self.clock) if self.clock else counts
        try:
            for number, rows in routing.route(
                stamped.without_groups(), self.recipe, self.condition, list(self.held)
            ):
                self._update_shard(number, rows)
            if self.groups:
                self.groups.take(stamped)
        except InputError as error:
            self._account_for(error, self._rows_taken() - before, len(counts))
            raise

    def _stamped(self, batch: Batch, clock: Clock) -> Batch:
        if self.condition and self.condition.adds_up:
            require_undoable(batch)
            if batch.delta.min(initial=0) < 0 and not self.recipe.accepts(GENERAL):
                raise InputError(
                    f"{self.recipe.algorithm} needs counts that never go below zero, so its window takes no deletions: "
                    "one would count as negative once its insertion has left"
                )
        return clock.stamp(batch)

    @property
    def _now(self) -> int:
        return self.clock.now if self.clock else 0

    def _rows_taken(self) -> int:
        return sum(shard.updates for shard in self.held.values())

    def _account_for(self, error: InputError, taken: int, given: int) -> None:
        """Stop the sketch if a refusal left it at no prefix of the stream. Raise a truer error if rows went in."""
        is_sharded = self.recipe.shards > 1 or self.recipe.grouped
        ran_out = isinstance(error, MemoryLimitError) and (
            is_sharded or not isinstance(error, CleaningFullError)
        )
        if ran_out or self.clock:  # A window has moved on, and cannot go back.
            self._stopped_by = error
        elif taken and is_sharded:
            parts = "groups" if self.recipe.grouped else "shards"
            self._stopped_by = InputError(f"its {parts} took only part of a batch. For the rest, {error}")
            self.require_not_stopped()
        elif taken:
            kind = CleaningFullError if isinstance(error, CleaningFullError) else InputError
            raise kind(
                f"only the first {taken:,} of a batch's {given:,} rows were applied. For the rest, {error}"
            ) from error

    def _shares(self, *, text_ids: bool) -> Shares:
        return divide_memory(self.recipe, self.condition, text_ids=text_ids)

    def _update_shard(self, number: int, rows: Batch) -> None:
        """Names that come after integer ids get their room back from the cleaning, unless that has used it."""
        shard = self._shard_ready_for(number, rows)
        if shard.live is not None and (first := shard.first_name_in(rows)) is not None:
            wanted = self._shares(text_ids=True)
            if wanted != shard.shares and wanted.algorithm == shard.shares.algorithm and wanted.view:
                shard.update(rows[:first])
                rows = rows[first:]
                if shard.live.nbytes <= wanted.view:
                    shard.divide_again(names=wanted.names, cleaning=wanted.view)
        shard.update(rows)

    def _has_little_room_for_names(self) -> bool:
        """Whether a shard's names have less than their usual share because its first row had integer ids."""
        small, usual = (self._shares(text_ids=text_ids).names for text_ids in (False, True))
        return small != usual and any(shard.shares.names == small for shard in self.held.values())

    def _shard_ready_for(self, number: int, rows: Batch) -> Shard:
        """The first row shows whether the ids are text, and so how much room names need."""
        shard = self.held[number]
        if len(rows) and shard.is_empty:
            text_ids = rows.names.edge_span is None and any(
                int(ids[0]) in rows.names for ids in rows.columns[:-1]
            )
            if (shares := self._shares(text_ids=text_ids)) != shard.shares:
                unused, shard = shard, new_shard(self.recipe, self.condition, number, shares)
                shard.names.absorb(unused.names, shard)
                self.held[number] = shard
                if self.clock and self.clock.window.timed:  # Ticks may have come before the first row.
                    shard.update(replace(rows[:0], tick=self.latest_time))
        return shard

    def _shown_names(self, recovered: Mapping[int, str] | None = None) -> ShownNames:
        of_groups = [self.groups.names.table] if self.groups else []
        return ShownNames([*(shard.names for shard in self.held.values()), *of_groups], recovered)

    def _respond_with(self, names: ShownNames, question: Parameters | None, final: bool) -> Answer:
        shards = self.all_shards()
        prefix = Prefix(self.updates, final, names, self.decimals, self.facts.declared_vertices)
        if self.groups and isinstance(question, InGroup):
            found, covering = self.groups.respond(question, prefix, self._now), []
        else:
            found, covering = prefix.with_ends(answer_of(shards, question, prefix)), shards
        if self.groups and question is None:
            found = self.groups.added_to(found, prefix, self._now)
        found = with_decimals_and_warnings(found, prefix, self.facts)
        found = within_window(found, self.clock, covering) if self.clock else found
        began_with_integers = bool(names.lost) and self._has_little_room_for_names()
        completed: Answer = found.model_copy(
            update={
                "final": final,
                "updates": self.updates,
                "state_bytes": self.state_bytes,
                "warnings": [*found.warnings, *names.warnings(began_with_integers=began_with_integers)],
            }
        )
        return completed

    def _merge(self, other: "Sketch", *, subtracting: bool) -> None:
        if not isinstance(other, Sketch):
            raise InputError(f"a sketch combines with a Sketch, not {type(other).__name__}")
        merging.require_linear(self.recipe, other.recipe)
        mine, theirs = (merging.without_windows(side.all_shards(), side.updates) for side in (self, other))
        merging.require_alike(mine[0], theirs[0])
        decimals, groups = max(self.decimals, other.decimals), None
        if (own := self._groups_at_scale(decimals)) and (others := other._groups_at_scale(decimals)):
            from turnsketch.jobs.groups.merging import merged

            as_sets = mine[0].algorithm is None
            groups = merged((own, self._now), (others, other._now), as_sets=as_sets, subtracting=subtracting)
        if mine[0].algorithm is None:
            merging.unite_samples(mine, theirs, subtracting=subtracting)
        else:
            mine, theirs = self._at_scale(mine, decimals), other._at_scale(theirs, decimals)
            try:
                total = merging.add_counts(mine, theirs, subtracting=subtracting)
            except MemoryLimitError as error:
                self._stopped_by = error
                raise
            self.recipe, self.held, self.decimals = total.recipe, {0: total}, decimals
            self.condition = self._declared_condition = self.clock = None
        self.groups, self.facts = groups, self.facts.joined(other.facts)
        self.note_time(other.latest_time)
