"""Keeping the workers busy. The algorithm thinks in a thread of its own, so that no result has to wait for it."""

import time
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from pymoo.core.individual import Individual

from ..algorithm import DualityMOPSO
from .crews import Crew
from .entries import Translator
from .evaluation import DIED, ERROR, OK, Outcome
from .journal import Entry, Journal
from .meter import Meter

_SEVERAL = 8  # So many exceptions before any result mean a fault in the script.
_POLL = 0.1  # Seconds between two looks at the timeouts.
_RESERVE = 3  # Points wait ready for this many times the longest of the latest thinking times.
_LATEST = 32


class Loop:
    """Evaluates up to `budget` more points, beginning with those that are `waiting`."""

    def __init__(
        self,
        algorithm: DualityMOPSO,
        crew: Crew,
        journal: Journal,
        translator: Translator,
        meter: Meter,
        is_fresh: bool,
        waiting: list[Individual],
        budget: int,
    ) -> None:
        self.algorithm = algorithm
        self.crew = crew
        self.journal = journal
        self.translator = translator
        self.meter = meter
        self.is_fresh = is_fresh
        self.waiting = deque(waiting[:budget])
        self.unplanned = budget - len(self.waiting)
        self.untold: list[Individual] = []
        self.is_dry = False  # Whether the algorithm had no new point, and has learnt nothing since.
        self.raised: dict[int, Entry] | None = {}  # By their ids, for as long as every evaluation has raised.
        self.thinking_times: deque[float] = deque(maxlen=_LATEST)
        self.evaluation_times: deque[float] = deque(maxlen=_LATEST)

    def run(self) -> None:
        with ThreadPoolExecutor(1) as thinker:
            try:
                self._run(thinker)
            except BaseException:
                self._save_finished()
                raise
            finally:
                self.crew.close()
        self._stop_if_all_raised(is_over=True)
        self._tell(self.untold)

    def _run(self, thinker: ThreadPoolExecutor) -> None:
        thought: Future[list[Individual]] | None = None
        while True:
            for individual, outcome in self.crew.finished():
                self._record(individual, outcome)
            self._stop_if_all_raised(is_over=False)
            if thought is not None and thought.done():
                self._queue(thought.result())
                thought = None
            while self.waiting and not self._is_suspicious and self.crew.start(self.waiting[0]):
                self.waiting.popleft()
            if thought is None and self._lacking() > 0:
                thought = thinker.submit(self._think, self.untold, self._lacking())
                self.untold = []
            if thought is None and not self.waiting and not self.crew.running:
                return
            wait([*self.crew.futures(), *filter(None, [thought])], _POLL, FIRST_COMPLETED)

    # ---- Asking ----

    def _lacking(self) -> int:
        """How many points to ask for now."""
        if self.is_dry:
            return 0
        free = self.crew.size - len(self.crew.running)
        return min(free + self._reserve() - len(self.waiting), self.unplanned)

    def _reserve(self) -> int:
        """Points to hold ready. None where thinking is short beside an evaluation, as a later point knows more.

        One worker has none either, so that a seed decides its campaign.
        """
        if self.crew.size == 1 or not self.evaluation_times:
            return 0
        usual = max(sum(self.evaluation_times) / len(self.evaluation_times), 1e-3)
        finishing = self.crew.size * max(self.thinking_times, default=_POLL) / usual
        return min(int(_RESERVE * finishing + 0.9), _RESERVE * self.crew.size)

    def _think(self, results: list[Individual], wanted: int) -> list[Individual]:
        began = time.monotonic()
        algorithm = self.algorithm
        self._tell(results)
        if not algorithm.has_next() or algorithm.termination.force_termination:
            return []
        usual = algorithm.n_offsprings
        algorithm.n_offsprings = max(usual or algorithm.pop_size, wanted)
        asked = algorithm.ask()
        algorithm.n_offsprings = usual
        self.thinking_times.append(time.monotonic() - began)
        return [] if asked is None else list(asked)

    def _tell(self, results: list[Individual]) -> None:
        if results:
            self.algorithm.evaluator.n_eval += len(results)
            self.algorithm.tell(results)

    def _queue(self, asked: list[Individual]) -> None:
        self.waiting += asked[: self.unplanned]
        self.unplanned -= len(asked[: self.unplanned])
        self.is_dry = not asked and not self.untold

    # ---- Results ----

    def _record(self, individual: Individual, outcome: Outcome) -> None:
        entry = self.translator.entry(individual, outcome)
        number = self.journal.add(entry)
        if self.raised is not None:
            self.raised = self.raised | {number: entry} if entry.status in (ERROR, DIED) else None
        self.untold.append(self.translator.fill(individual, entry))
        self.evaluation_times.append(entry.finished - entry.started)
        self.is_dry = False
        self.meter.add(individual)

    def _save_finished(self) -> None:
        """On the way out, keep the results that are there. An error by now may be the interruption's own doing."""
        with suppress(BaseException):
            for individual, outcome in self.crew.finished():
                if outcome.status == OK and not self.journal.holds(self.translator.digest(individual)):
                    self.journal.add(self.translator.entry(individual, outcome))

    @property
    def _is_suspicious(self) -> bool:
        """Then no more points start. One that is still running may yet show that the script works."""
        return self.raised is not None and len(self.raised) >= _SEVERAL

    def _stop_if_all_raised(self, *, is_over: bool) -> None:
        if self.raised and not self.crew.running and (self._is_suspicious or (is_over and self.is_fresh)):
            self.journal.remove(self.raised)
            raise RuntimeError(
                f"The first evaluations all failed, {len(self.raised)} of them. They do not count: mend the problem, "
                f"and call again. The first of them said:\n\n{next(iter(self.raised.values())).error}"
            )
