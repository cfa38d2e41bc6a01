"""The loop that keeps the workers busy and stores their results.

Telling the algorithm results and asking it for new points is called "thinking" here. Thinking runs in a thread of its
own, so that a result never has to wait for the algorithm before it is saved.
"""

import time
import warnings
from collections import Counter, deque
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

import numpy as np
from pymoo.core.individual import Individual

from ..._base.evaluation import CHECK, DIED, LOST, OUTAGE, RETRIED, RUN, STARTED, Evaluation
from ..._base.words import counted, duration, last_line, say
from ..._optimiser.interface import Batch
from ..journal.journal import Journal
from ..session import Session
from ..workers.evaluation import Outcome
from ..workers.pools import Pool
from .interruptions import interruptions
from .outages import Failure, OutageWatch
from .progress import ProgressBar

_POLL = 0.1  # Seconds between two checks of the clock and the signals.
_RESERVE = 3  # We keep enough points ready to feed the workers for this many times the longest recent thinking time.
_LATEST = 32  # How many recent thinking times and evaluation times are kept.
_MOST_LOSSES = 3  # If a design's evaluation is lost more often than this, the evaluation counts as having died.
_LEAST_DISK_PATIENCE = 60  # Seconds to keep trying when nothing can be saved, even if `patience` is shorter.


@dataclass(frozen=True)
class _Job:
    individual: Individual
    attempt: Evaluation
    is_check: bool


class Loop:
    """Evaluates up to `budget` more points, beginning with the `waiting` points. No point starts after `deadline`.

    `retries` maps each waiting point that has failed in an earlier call to the entry of that failure. The failure stays
    in the journal until the new result is there, so that an interrupted call can retry the point again.
    """

    def __init__(
        self,
        session: Session,
        pool: Pool,
        journal: Journal,
        watch: OutageWatch,
        bar: ProgressBar,
        waiting: list[Individual],
        retries: dict[Individual, Evaluation],
        budget: int,
        deadline: float,
    ) -> None:
        self.driver, self.pool, self.journal, self.watch, self.bar = session.driver, pool, journal, watch, bar
        self.translator = session.translator
        self.retries, self.deadline = retries, deadline
        self.waiting = deque(waiting[:budget])
        self.unplanned = budget - len(self.waiting)
        self.running: dict[Future[Outcome], _Job] = {}
        self.thought: Future[list[Individual]] | None = None
        self.untold: list[Individual] = []
        self.losses: Counter[Individual] = Counter()
        self.is_exhausted = False  # Whether the algorithm had no new point, and has learnt nothing since.
        self.is_abandoned = False  # Whether an outage has lasted longer than `patience`.
        self.error: BaseException | None = None  # This error is raised once the running evaluations have ended.
        self.saved_at = time.monotonic()
        self.thinking_times: deque[float] = deque(maxlen=_LATEST)
        self.evaluation_times: deque[float] = deque(maxlen=_LATEST)

    def run(self) -> None:
        with ThreadPoolExecutor(1) as thinker, ExitStack() as on_exit:
            on_exit.callback(self._save_finished)  # This runs last, for results that arrive while the workers end.
            on_exit.callback(self.pool.close)
            interrupted = on_exit.enter_context(interruptions())
            on_exit.callback(self._save_finished)
            while not (interrupted.is_set() or self._is_over()):
                self._step(thinker)
        if interrupted.is_set():
            raise KeyboardInterrupt
        if self.error is not None:
            raise self.error
        self.driver.tell(self.untold)
        if self.unplanned and self.driver.is_used_up and not self.waiting:
            self.journal.set(ending="finished, as no new design is left")
        if self.watch.down_since is not None:
            waited = duration(time.monotonic() - self.watch.down_since)
            warnings.warn(
                f"The campaign has stopped early, after an outage of {waited}: a design that has worked now fails "
                f"({self.watch.cause}). Nothing was charged for it, and the same call goes on.",
                stacklevel=3,
            )

    def _step(self, thinker: ThreadPoolExecutor) -> None:
        """Collect the finished evaluations and new points, save, start more work, and wait briefly for news."""
        try:
            for future in [future for future in self.running if future.done()]:
                self._take(self.running.pop(future), self.pool.outcome(future))
            if self.thought is not None and self.thought.done():
                self._take_thought(self.thought)
            if self._save() and self._may_start():
                self._start_what_can()
                if self.thought is None and (wanted := self._lacking()) > 0:
                    self.thought, self.untold = thinker.submit(self._think, self.untold, wanted), []
            if self._has_nothing_to_do() and self.watch.held and self.error is None:
                self._settle()
        except Exception as error:
            self._stop_for(error)
        futures = [*self.running, *filter(None, [self.thought])]
        if futures:
            wait(futures, _POLL, FIRST_COMPLETED)  # type: ignore[arg-type]
        elif not self._is_over():
            time.sleep(_POLL)

    # ---- When to go on ----

    def _may_start(self) -> bool:
        is_stopping = self.error is not None or self.is_abandoned or time.monotonic() >= self.deadline
        return not (is_stopping or self.watch.suspects_the_script)

    def _needs_a_check(self) -> bool:
        numbers = [job.attempt.number for job in self.running.values()]
        is_at_the_end = not self.waiting and self.thought is None and (self.unplanned == 0 or self.is_exhausted)
        return self.watch.needs_a_check(numbers, is_at_the_end=is_at_the_end)

    def _has_nothing_to_do(self) -> bool:
        """Whether no evaluation or thinking is under way, and no further work can start."""
        has_work = self.waiting or self._needs_a_check() or (self.unplanned and not self.is_exhausted)
        return not (self.running or self.thought or (has_work and self._may_start()))

    def _is_over(self) -> bool:
        """Whether the loop can end: nothing is left to do, the held failures are settled, and the journal is saved.

        This method tries the save itself. An error ends the wait for the held failures, and the wait for the disk ends
        when the patience runs out.
        """
        is_settled = not self.watch.held or self.error is not None
        return self._has_nothing_to_do() and is_settled and (self._save() or self._is_out_of_disk_patience())

    def _stop_for(self, error: BaseException) -> None:
        """Start nothing more, and keep the first error so that `run` can raise it after the running evaluations."""
        if self.error is None and self.running:
            say(f"Stopping for {error!r:.200}, once {counted(len(self.running), 'running evaluation')} can be kept.")
        self.error = self.error or error

    def _save(self) -> bool:
        if is_saved := self.journal.save():
            self.saved_at = time.monotonic()
        elif self._is_out_of_disk_patience():
            self._stop_for(OSError(f"{self.journal.path} cannot be written, because {self.journal.obstacle}"))
        return is_saved

    def _is_out_of_disk_patience(self) -> bool:
        return time.monotonic() > self.saved_at + max(self.watch.patience, _LEAST_DISK_PATIENCE)

    # ---- Asking and starting ----

    def _start_what_can(self) -> None:
        if self._needs_a_check():
            is_due = time.monotonic() >= self.watch.next_check and not any(j.is_check for j in self.running.values())
            if is_due and self.watch.witness is not None and len(self.running) < self.pool.size:
                self._start(self.watch.witness, is_check=True)
            return
        while self.waiting and len(self.running) < self.pool.size and self._start(self.waiting[0], is_check=False):
            self.waiting.popleft()

    def _start(self, individual: Individual, *, is_check: bool) -> bool:
        """Save a new attempt and then submit its evaluation. If the save fails, submit nothing and return False."""
        attempt = self.journal.put(self.translator.attempt(individual, STARTED, RUN, time.time()))
        if is_saved := self._save():
            future = self.pool.submit(individual.X, attempt.number, alone=self.losses[individual] > 0)
            self.running[future] = _Job(individual, attempt, is_check)
        return is_saved

    def _lacking(self) -> int:
        """Return how many points to ask the algorithm for now."""
        if self.is_exhausted or self._needs_a_check():
            return 0
        free = self.pool.size - len(self.running)
        return min(free + self._reserve() - len(self.waiting), self.unplanned)

    def _reserve(self) -> int:
        """Return how many points to keep ready, so that no worker is idle while the algorithm thinks.

        The reserve is zero if thinking is quick compared with an evaluation, because a point that is asked for later
        can use more results. The reserve is also zero for a single worker, so that the same seed gives the same
        campaign.
        """
        if self.pool.size == 1 or not self.evaluation_times:
            return 0
        usual = max(sum(self.evaluation_times) / len(self.evaluation_times), 1e-3)
        finishing = self.pool.size * max(self.thinking_times, default=_POLL) / usual
        return min(int(_RESERVE * finishing + 0.9), _RESERVE * self.pool.size)

    def _think(self, results: list[Individual], wanted: int) -> list[Individual]:
        began = time.monotonic()
        with self.journal.at_rest:  # The user's callback may copy the file.
            self.driver.tell(results)
        asked = self.driver.ask(wanted, at_least_a_batch=True)
        self.thinking_times.append(time.monotonic() - began)
        return asked

    def _take_thought(self, thought: Future[list[Individual]]) -> None:
        self.thought = None
        if (error := thought.exception()) is not None:
            self._stop_for(error)
            return
        asked = thought.result()[: self.unplanned]
        self.waiting += asked
        self.unplanned -= len(asked)
        self.is_exhausted = not asked and not self.untold

    # ---- Results ----

    def _entry(self, job: _Job, outcome: Outcome) -> Evaluation:
        error = outcome.error and outcome.error.encode(errors="backslashreplace").decode()
        ended = job.attempt.noting(started=outcome.started, finished=outcome.finished)
        return self.translator.result(replace(ended, status=outcome.status, error=error), outcome.out)

    def _take(self, job: _Job, outcome: Outcome) -> None:
        """Handle the outcome of a finished job.

        A success is stored, and a lost evaluation is queued again. A failure is excused during an outage, charged if
        its design has begun two outages, and otherwise held until its cause is known.
        """
        watch, individual = self.watch, job.individual
        entry = self._entry(job, outcome)
        if outcome.status == LOST:
            self.losses[individual] += 1
            if self.losses[individual] <= _MOST_LOSSES:
                self.journal.put(entry)
                self.waiting.extendleft([] if job.is_check else [individual])
                return
            entry = replace(entry, status=DIED)
        try:
            verdict = self._verdict(entry)
        except Exception:
            self.journal.put(replace(entry, status=LOST))  # The campaign stops, but the outputs are kept.
            raise
        failure = Failure(individual, entry, verdict, self.journal.last_number, outcome.is_typo)
        if job.is_check:
            self._take_check(entry, has_passed=not verdict.failed[0], is_typo=outcome.is_typo)
        elif not verdict.failed[0]:
            self._keep(individual, entry, verdict)
            self._pass_on(individual, entry)
            if has_worked(verdict.F)[0]:
                self._charge(watch.succeeded(self.translator.individual(entry), entry.number))
        elif watch.is_in_an_outage(entry.number):
            self._excuse([failure])
        elif watch.is_to_blame(individual):
            self._charge([failure])
        else:
            self.journal.put(replace(entry, status=LOST))  # This keeps the outputs if we are killed during the hold.
            is_told = watch.witness is None  # Until some design has worked, the search must hear of failures at once.
            watch.held.append(replace(failure, is_told=is_told))
            if is_told:
                self._pass_on(individual, entry)
                self._charge([] if watch.has_only_raised else watch.release())

    def _verdict(self, entry: Evaluation) -> Batch:
        """Return a `Batch` of one point, which says whether the entry has failed and whether it is feasible."""
        return self.translator.judged([self.translator.individual(entry)])

    def _take_check(self, entry: Evaluation, *, has_passed: bool, is_typo: bool) -> None:
        """Handle the result of running the witness again.

        If the check has passed, the failures that were held before it are charged. Otherwise there is an outage, and
        the held failures are excused.
        """
        watch = self.watch
        self.journal.put(replace(entry, status=CHECK))
        if has_passed:
            if watch.down_since is not None:
                self.bar.say("The simulator works again.")
            self._charge(watch.check_passed(entry.number))
            return
        cause = last_line(entry.error or "its outputs are NaN or infinite")
        if watch.down_since is None:
            self.bar.say(f"A design that has worked now fails ({cause}). Trying again for {duration(watch.patience)}.")
        self._excuse(watch.check_failed(cause))
        self.is_abandoned = watch.has_given_up
        if is_typo and not watch.successes:
            raise RuntimeError(_script_is_broken("A design that has worked before fails now", entry))
        self.pool.refresh()

    def _settle(self) -> None:
        """Charge the failures that are still held when nothing more will run, or raise if the script seems broken."""
        held = self.watch.held
        if self.watch.suspects_the_script or (self.watch.has_only_raised and self.watch.n_results == 0):
            raise RuntimeError(
                _script_is_broken(f"The first evaluations all failed, {len(held)} of them", held[0].entry)
            )
        self._charge(self.watch.release())

    def _charge(self, failures: list[Failure]) -> None:
        """Blame the failures on their designs: store each as an evaluation, and pass it on to the algorithm."""
        for failure in failures:
            self._keep(failure.individual, failure.entry, failure.verdict)
            if not failure.is_told:
                self._pass_on(failure.individual, failure.entry)

    def _excuse(self, failures: list[Failure]) -> None:
        """Blame the failures on an outage, and queue their designs again.

        A failure that the algorithm has already been told cannot be taken back, so that failure is charged.
        """
        for failure in reversed(failures):
            if failure.is_told:
                self._charge([failure])
            else:
                self.journal.put(replace(failure.entry, status=OUTAGE))
                self.waiting.appendleft(failure.individual)

    def _keep(self, individual: Individual, entry: Evaluation, verdict: Batch) -> None:
        """Store an evaluation, mark the failure that it replaces as retried, and update the progress bar."""
        self.journal.put(entry)
        if individual in self.retries:
            self.journal.put(replace(self.retries.pop(individual), status=RETRIED))
        self.bar.add(verdict)

    def _pass_on(self, individual: Individual, entry: Evaluation) -> None:
        """Write the result onto the individual, and queue the individual for the algorithm's next tell."""
        self.untold.append(self.translator.fill(individual, entry))
        self.evaluation_times.append(entry.notes.finished - entry.notes.started)
        self.is_exhausted = False

    def _save_finished(self) -> None:
        """While the loop exits, store the outcomes that have arrived, and cancel the jobs that have not begun.

        A failure is stored as LOST and is not charged, because the interruption itself may have caused it.
        """
        for future in [future for future in self.running if not future.cancel() and future.done()]:
            job = self.running.pop(future)
            with suppress(Exception):
                entry = self._entry(job, self.pool.outcome(future))
                if job.is_check or (verdict := self._verdict(entry)).failed[0]:
                    self.journal.put(replace(entry, status=CHECK if job.is_check else LOST))
                else:
                    self._keep(job.individual, entry, verdict)
        self.journal.save()


def has_worked(F: np.ndarray) -> np.ndarray:
    """Return a mask of the rows of `F` that are finite. Only such a result shows that the simulator has run."""
    return np.isfinite(F).all(axis=1)


def _script_is_broken(what: str, entry: Evaluation) -> str:
    """Return the message for an error that blames the user's script. `what` says what has happened."""
    return f"{what}. That used none of n_eval, so mend the problem and call again. The error was:\n\n{entry.error}"
