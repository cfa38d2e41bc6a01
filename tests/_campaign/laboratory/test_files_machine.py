"""Random sequences of what people do to their files, against a plain list of the experiments that were made."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from campaigns import exported, stored, table
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from pymoo.core.variable import Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, record, suggest

PROBLEM = NamedProblem(vars={"t": Real(bounds=(0, 100)), "p": Real(bounds=(0, 50))}, maximize="y")
WHICH = st.integers(0, 9)


class Files(RuleBasedStateMachine):
    """Any two readings differ by about 1, so a reading tells its experiment even when it has lost digits.

    `truth` has the design and the latest reading of each experiment, in the order of their storing. Each of the `files`
    is a DataFrame whose index leads to that list. They are never brought up to date, and so they become old copies.
    """

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.journal = Path(self.folder.name) / "lab.sqlite"
        self.truth, self.files, self.n_readings, self.rng = [], [], 0, np.random.default_rng(0)

    def teardown(self):
        self.folder.cleanup()

    def reading(self):
        self.n_readings += 1
        return 100 + self.n_readings + self.rng.uniform(0, 0.2)

    def made(self, frame):
        """Make the experiments, and return the frame with their readings."""
        frame = frame.assign(y=[self.reading() for _ in range(len(frame))])
        frame.index = range(len(self.truth), len(self.truth) + len(frame))
        self.truth += frame[["t", "p", "y"]].to_dict("records")
        return frame

    def own_rows(self, n):
        """Their designs are outside the bounds, so that they answer no suggestion."""
        return self.made(pd.DataFrame({"t": self.rng.uniform(200, 300, n), "p": self.rng.uniform(0, 50, n)}))

    def record(self, frame, *, replace=False, is_a_workbook=False):
        path = self.journal.with_name("table.xlsx" if is_a_workbook else "table.csv")
        (frame.to_excel if is_a_workbook else frame.to_csv)(path, index=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return record(PROBLEM, path, journal=self.journal, replace=replace)

    @initialize(has_numbers=st.booleans())
    def begin(self, has_numbers):
        self.start_a_file(3, has_numbers)

    @rule(n=st.integers(2, 4), has_numbers=st.booleans())
    def start_a_file(self, n, has_numbers):
        """The user numbers the rows from 1, whatever the journal holds."""
        frame = self.own_rows(n)
        self.files.append(frame.assign(evaluation=range(1, n + 1)) if has_numbers else frame)
        assert self.record(self.files[-1]) == n

    @rule(n_done=st.integers(2, 3), is_a_workbook=st.booleans())
    def fill_in_a_sheet(self, n_done, is_a_workbook):
        path = self.journal.with_name(f"sheet {self.n_readings}.csv")
        suggest(PROBLEM, DualityMOPSO(4), n=3, journal=self.journal, seed=self.n_readings, sheet=path)
        self.files.append(self.made(pd.read_csv(path).round(1).head(n_done)))
        assert self.record(self.files[-1], is_a_workbook=is_a_workbook) == n_done

    @rule()
    def keep_a_report(self):
        numbers = {number: i for i, number in enumerate(table(self.journal).number)}
        frame = pd.read_csv(exported(self.journal))
        self.files.append(frame.set_axis(frame.iloc[:, 0].map(numbers).tolist()))

    @rule(which=WHICH, numbers_on=st.booleans())
    def append_a_row(self, which, numbers_on):
        frame, row = self.files[which % len(self.files)], self.own_rows(1)
        if numbers_on and "evaluation" in frame:
            row["evaluation"] = frame.evaluation.max() + 1
        self.files.append(pd.concat([frame, row]))
        assert self.record(self.files[-1]) == 1

    @rule(
        which=WHICH,
        decimals=st.sampled_from([1, 2, 6, 15]),
        is_sorted=st.booleans(),
        has_a_mean=st.booleans(),
        replace=st.booleans(),
    )
    def save_a_file_again(self, which, decimals, is_sorted, has_a_mean, replace):
        frame = self.files[which % len(self.files)].round(decimals)
        frame = frame.sort_values("p") if is_sorted else frame
        if has_a_mean:
            label = "evaluation" if "evaluation" in frame else "note"
            frame = pd.concat([frame, pd.DataFrame([dict(frame[["t", "p", "y"]].mean(), **{label: "Mean"})])])
        assert self.record(frame, replace=replace) == 0

    @rule(which=WHICH, row=WHICH)
    def fix_a_cell_in_a_file(self, which, row):
        frame = self.files[which % len(self.files)].copy()
        place = frame.index[row % len(frame)]
        frame.loc[place, "y"] = self.truth[place]["y"] = self.reading()
        self.files.append(frame)
        assert self.record(frame, replace=True) == 1

    @precondition(lambda self: self.truth)
    @rule(which=WHICH)
    def correct_by_number(self, which):
        place = which % len(self.truth)
        self.truth[place]["y"] = self.reading()
        row = {"evaluation": table(self.journal).number[place], "y": self.truth[place]["y"]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            assert record(PROBLEM, row, journal=self.journal, replace=True) == 1

    @invariant()
    def the_journal_holds_each_experiment_once_with_its_latest_reading(self):
        found = [[row["t"], row["y"]] for row in stored(self.journal)]
        np.testing.assert_allclose(found, [[row["t"], row["y"]] for row in self.truth], rtol=1e-13)


TestFiles = Files.TestCase
TestFiles.settings = settings(max_examples=20, stateful_step_count=15)
