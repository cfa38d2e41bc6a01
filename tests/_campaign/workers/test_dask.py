"""What is special about Dask: it runs a task again when a worker leaves, and a process can have several clients."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from campaigns import campaign, line, table, until
from distributed import Client, LocalCluster

from pymoo_dualpso._campaign.workers.executors import Capacity

pytestmark = pytest.mark.slow
LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.mark.parametrize("how", ["killed", "retired"])
def test_no_number_is_used_twice_and_no_design_is_charged_when_a_worker_leaves(how, journal):
    def simulate(x, evaluation):
        (cases / str(evaluation)).mkdir(parents=True)  # As in the manual, this raises if the number comes again.
        if evaluation == 2:
            (cases / "2" / str(os.getpid())).write_text(repr(float(x["t"])))
            time.sleep(300)
        return {"y": x["t"], "z": 1 - x["t"]}

    def remove_the_worker():
        until(lambda: any(path.read_text() for path in cases.glob("2/*")))
        (note,) = cases.glob("2/*")
        if how == "killed":
            os.kill(int(note.name), signal.SIGKILL)
        else:
            client.retire_workers([address for address, pid in pids.items() if pid == int(note.name)])
        return float(note.read_text())

    cases = journal.with_name("cases")
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as thread,
    ):
        pids, removal = client.run(os.getpid), thread.submit(remove_the_worker)
        campaign(line(simulate), journal, 4, executor=client.get_executor(), workers=1)
        notes = client.get_metadata("pymoo_dualpso", default={})
    rows = table(journal)
    assert (rows.number.tolist(), rows.status.tolist()) == ([1, 3, 4, 5], ["ok"] * 4)
    assert rows.x1[1] == removal.result()
    assert table(journal, "attempts")[["number", "status"]].to_numpy().tolist() == [[2, "lost"]]
    assert not any(notes.values())


def test_with_two_clients_the_executors_own_is_asked_and_the_default_stays(journal):
    options = {"n_workers": 1, "processes": False, "protocol": "tcp://", **LOCAL}
    with (
        LocalCluster(threads_per_worker=2, **options) as small,
        LocalCluster(threads_per_worker=5, **options) as large,
        Client(small) as first,
        Client(large) as latest,
    ):
        assert [Capacity(client.get_executor(), None).now() for client in (first, latest)] == [2 + 1, 5 + 1]
        campaign(line(), journal, 4, executor=first.get_executor())
        assert Client.current() is latest
    assert np.array_equal(table(journal).status, ["ok"] * 4)
