"""Killing worker processes together with every process that they have started.

Run as a script, this file watches a campaign's process, and kills the workers once that process is gone. A worker
cannot do that itself while it is importing or running native code. This file imports nothing from the package, so that
the script starts quickly.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress

import psutil

# The environment variable that marks a worker. Children inherit the variable even if they leave the process group.
MARK = "PYMOO_DUALPSO_WORKER"
_WATCH = 0.2  # Seconds between two checks of whether the campaign is alive.
_KILL_WAIT = 5


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def family(mark: str, workers: Collection[int] = ()) -> set[psutil.Process]:
    """Return the live processes that belong to some workers.

    We start from the process ids in `workers` and from every process whose `MARK` begins with `mark`, and add the
    members of their process groups and all descendants. The ids are needed because macOS may not let us read the
    environment of another process.
    """
    found, groups = set(), {}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError, SystemError):  # On macOS, `environ` can raise a SystemError.
            groups[process] = os.getpgid(process.pid) if hasattr(os, "getpgid") else -1
            if process.pid in workers or process.environ().get(MARK, "").startswith(mark):
                found.add(process)
    leaders = {*workers, *(process.pid for process in found)}
    found.update(process for process, group in groups.items() if group in leaders)
    for process in list(found):
        with suppress(psutil.Error):
            found.update(process.children(recursive=True))
    return set(filter(is_alive, found))


def kill_family(mark: str, workers: Collection[int] = ()) -> None:
    """Kill the `family`. The search is repeated until nobody is left, as members may start processes meanwhile."""
    deadline = time.monotonic() + _KILL_WAIT
    while (members := family(mark, workers)) and time.monotonic() < deadline:
        for process in members:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)


def _listen(workers: set[int]) -> None:
    """Keep `workers` up to date. The campaign writes "+pid" when a worker starts, and "-pid" when it has ended."""
    for line in os.fdopen(sys.stdin.fileno(), "rb", buffering=0, closefd=False):
        (workers.add if int(line) > 0 else workers.discard)(abs(int(line)))


def _watch(campaign: int, mark: str) -> None:
    """Wait until the process with the id `campaign` is gone, and then kill its workers."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A scheduler signals every process, and this one must end last.
    workers: set[int] = set()
    listener = threading.Thread(target=_listen, args=[workers], daemon=True)
    listener.start()
    with suppress(psutil.Error):
        process = psutil.Process(campaign)
        while is_alive(process):
            time.sleep(_WATCH)
    listener.join(_WATCH)  # A child that the campaign has forked may keep the pipe open.
    kill_family(mark, set(workers))


if __name__ == "__main__":
    _watch(int(sys.argv[-2]), sys.argv[-1])
