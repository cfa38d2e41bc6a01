"""Random sequences of calls on one journal, against a plain list of what was measured."""

import json
import math
import os
import signal
import sqlite3
import tempfile
import warnings
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
from campaigns import in_a_thread, table
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from pymoo.core.variable import Choice, Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

LABELS = st.sampled_from(["007", "12E3", "NO", "NA", "1.10", "a, b", 12345678901234567891, 2.5])
QUESTIONS = st.fixed_dictionaries(
    {
        "formulas": st.sampled_from([{}, {}, {"y": lambda x: -1.0}, {"z": lambda x: -x["t"]}, {"w": lambda x: -3.0}]),
        "minimize": st.sampled_from([["y", "z"], ["z"], ["y", "w"]]),
        "limits": st.sampled_from([{}, {"w": (None, 40)}]),
        "upper": st.sampled_from([1, 0.6]),
        "is_reversed": st.booleans(),
    }
)


class Campaign(RuleBasedStateMachine):
    """Each measured number is unique, so `measured` can list the design, the name and the value of each."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.journal = Path(self.folder.name) / "run.sqlite"
        self.measured, self.pending, self.incomplete, self.tables = [], [], [], []
        self.replaced, self.void, self.sheets, self.more_variables = [], [], [], {}
        self.n_eval = self.n_readings = 0
        self.quiet = warnings.catch_warnings()
        self.quiet.__enter__()
        warnings.simplefilter("ignore", UserWarning)

    def teardown(self):
        self.quiet.__exit__(None, None, None)
        self.folder.cleanup()

    def problem(self, simulate=None):
        question = dict(self.question)
        variables = [("t", Real(bounds=(0, question.pop("upper")))), ("kind", Choice(options=["a", "007"]))]
        variables += self.more_variables.items()
        order = -1 if question.pop("is_reversed") else 1
        return NamedProblem(simulate, vars=dict(variables[::order]), **question)

    def measure(self, design, names, label=None):
        outputs = {} if label is None else {"label": label}
        for name in names:
            self.n_readings += 1
            outputs[name] = self.n_readings + 0.25
        self.measured += [(design["t"], design["kind"], name, value) for name, value in outputs.items()]
        return outputs

    def record_rows(self, rows, as_file):
        source = rows = [dict.fromkeys(self.more_variables, 1.5) | row for row in rows]
        if as_file:
            source = self.journal.with_name(f"{len(self.tables)}.csv")
            pd.DataFrame(rows, dtype=object).to_csv(source, index=False)
        self.tables.append(source)
        return record(self.problem(), source, journal=self.journal)

    @initialize(question=QUESTIONS)
    def begin(self, question):
        self.amend(question)

    @rule(question=QUESTIONS)
    def amend(self, question):
        self.question = question
        record(self.problem(), [], journal=self.journal, amend=True)

    @rule(
        more=st.integers(0, 4),
        faults=st.lists(st.sampled_from([None, None, "nan", "raise", "Ctrl-C"]), max_size=4),
        retry_failed=st.booleans(),
        label=LABELS,
    )
    def run(self, more, faults, retry_failed, label):
        def simulate(x):
            fault = faults.pop() if faults else None
            if fault == "Ctrl-C":
                os.kill(os.getpid(), signal.SIGINT)
                faults[:] = ["raise"] * 99  # What an executor finishes after Ctrl-C is not waited for.
            if fault in ("raise", "Ctrl-C"):
                raise ValueError("no convergence")
            if fault == "nan":
                outputs = self.measure(x, "yw", label)
                self.incomplete.append(dict(x) | outputs)
                return outputs | {"z": math.nan}
            return self.measure(x, "yzw", label)

        self.n_eval += more
        options = {"retry_failed": retry_failed, "patience": 0}
        try:
            with suppress(KeyboardInterrupt):
                in_a_thread(self.problem(simulate), self.journal, max(self.n_eval, 1), DualityMOPSO(4), **options)
        except RuntimeError as error:
            if "mend the problem" not in str(error):  # A campaign whose first evaluations all raise is refused.
                raise

    @rule()
    def add_a_variable(self):
        self.more_variables = {"u": Real(bounds=(0, 3), value=1.5)}
        self.amend(self.question)
        self.tables = []  # They lack the new variable, and would be refused.

    @rule()
    def write_a_sheet(self):
        path = self.journal.with_name(f"sheet-{self.n_readings}-{len(list(self.journal.parent.iterdir()))}.csv")
        suggest(self.problem(), DualityMOPSO(4), n=2, journal=self.journal, seed=1, sheet=path)
        self.sheets.append(path)

    @precondition(lambda self: self.sheets)
    @rule(label=LABELS)
    def return_half_a_sheet_and_withdraw_the_rest(self, label):
        first, second = pd.read_csv(path := self.sheets.pop(), dtype={"kind": str}).to_dict("records")
        first["t"] = round(first["t"], 1) + first["evaluation"] / 1024  # A coarse dial, and yet a design of its own.
        first |= self.measure(first | {"kind": first["kind"].lstrip("'")}, "yzw", label)
        pd.DataFrame([second, first], dtype=object).to_csv(path, index=False)
        self.tables.append(path)
        assert record(self.problem(), path, journal=self.journal) == 1
        assert second["evaluation"] in [design["evaluation"] for design in explain(self.journal).pending]
        suggest(self.problem(), DualityMOPSO(4), n=0, journal=self.journal, withdraw=path)

    @rule(which=st.integers(0, 9), is_void=st.booleans())
    def correct_a_result(self, which, is_void):
        name = self.problem().simulated_outputs[0] if self.problem().simulated_outputs else None
        rows = [row for row in table(self.journal).itertuples() if isinstance(json.loads(row.extra).get(name), float)]
        rows = [row for row in rows if row.status == "ok" and json.loads(row.extra).get("z") is not None]
        if not rows:
            return
        row = rows[which % len(rows)]
        (old,) = (item for item in self.measured if item[2:] == (name, json.loads(row.extra)[name]))
        if is_void:
            self.void += [(old[0], old[1], *item) for item in json.loads(row.extra).items() if item[0] != "label"]
        else:
            self.measured.remove(old)
            self.replaced.append(old)
        value = {name: "void"} if is_void else self.measure({"t": old[0], "kind": old[1]}, name)
        assert record(self.problem(), {"evaluation": row.number} | value, journal=self.journal, replace=True) == 1

    @rule(n=st.integers(1, 3))
    def suggest(self, n):
        self.pending += suggest(self.problem(), DualityMOPSO(4), n=n, journal=self.journal, seed=1)

    @precondition(lambda self: self.pending)
    @rule(label=LABELS, as_file=st.booleans())
    def answer(self, label, as_file):
        design = self.pending.pop()
        assert self.record_rows([design | self.measure(design, "yzw", label)], as_file) == 1

    @precondition(lambda self: self.pending)
    @rule()
    def withdraw(self):
        design = dict.fromkeys(self.more_variables, 1.5) | self.pending.pop(0)
        self.pending += suggest(self.problem(), DualityMOPSO(4), journal=self.journal, seed=1, withdraw=[design])

    @rule(
        t=st.sampled_from([2.5, 3.5]), z=st.sampled_from(["value", None, "failed"]), label=LABELS, as_file=st.booleans()
    )
    def record_a_row(self, t, z, label, as_file):
        """Its design is far from the bounds, so that it answers no suggestion."""
        design = {"t": t, "kind": "007"}
        row = design | self.measure(design, "yzw" if z == "value" else "yw", label)
        self.incomplete += [row] * (z is None)
        assert self.record_rows([{"z": z} | row], as_file) == 1

    @rule(as_file=st.booleans())
    def complete_a_row(self, as_file):
        if self.incomplete:  # This is no precondition, because it depends on when a Ctrl-C has arrived.
            row = self.incomplete.pop()
            self.record_rows([row | self.measure(row, "z")], as_file)

    @rule(which=st.integers(0, 9))
    def record_a_table_again(self, which):
        if self.tables:
            source = self.tables[which % len(self.tables)]
            n_new = record(self.problem(), source, journal=self.journal)
            assert n_new == 0

    @invariant()
    def every_measured_value_can_be_read_back(self):
        with closing(sqlite3.connect(self.journal)) as connection:
            (problem,) = connection.execute("SELECT value FROM campaign WHERE key = 'problem'").fetchone()
        names = [variable["name"] for variable in json.loads(problem)["variables"]]
        rows = [
            ([getattr(row, f"x{i + 1}") for i in range(len(names))], row) for row in table(self.journal).itertuples()
        ]
        rows += [(json.loads(row.cells), row) for row in table(self.journal, "attempts").itertuples()]
        found, former = Counter(), set()
        for cells, row in rows:
            design = dict(zip(names, cells, strict=False))
            found.update((design["t"], design["kind"], *item) for item in json.loads(row.extra).items())
            for old in json.loads(row.earlier):
                former.update((design["t"], design["kind"], *item) for item in old.get("outputs", {}).items())
        assert set(self.replaced) <= former
        assert Counter(self.measured) <= found
        assert {item for item in found if item[2] != "z" or item[3] not in (None, "failed")} == set(self.measured)

    @invariant()
    def the_front_holds_only_measured_values_and_formulas(self):
        if len(table(self.journal)):
            simulated = set(self.problem().simulated_outputs)
            for member in explain(self.journal).short_list.values():
                values = {(member.X["t"], member.X["kind"], name, member.get(name)) for name in simulated}
                assert values <= set(self.measured) - set(self.void)


TestCampaign = Campaign.TestCase
TestCampaign.settings = settings(max_examples=20, stateful_step_count=15)
