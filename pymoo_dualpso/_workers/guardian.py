"""Ending processes together with all that they have started.

Run as a script, this watches a campaign's process, and ends its workers once it is gone. A worker cannot do that
itself while it is importing, or in native code. So that it starts at once, this file imports nothing of the package.
"""

import os
import signal
import sys
import time
from contextlib import suppress

import psutil

MARK = "PYMOO_DUALPSO_WORKER"  # In the environment, which children inherit even if they leave the process group.
_WATCH = 0.2  # Seconds between two looks at the campaign.
_KILL_WAIT = 5


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def family(mark: str, leader: int | None = None) -> set[psutil.Process]:
    """The processes whose mark begins with `mark`, those in their groups or in `leader`'s, and their descendants."""
    found, groups = set(), {}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            groups[process] = os.getpgid(process.pid) if hasattr(os, "getpgid") else -1
            if process.environ().get(MARK, "").startswith(mark):
                found.add(process)
    leaders = {leader, *(process.pid for process in found)}
    found.update(process for process, group in groups.items() if group in leaders)
    for process in list(found):
        with suppress(psutil.Error):
            found.update(process.children(recursive=True))
    return set(filter(is_alive, found))


def kill_family(mark: str, leader: int | None = None) -> None:
    """It looks again until nobody is left, for those that were started in the meantime."""
    deadline = time.monotonic() + _KILL_WAIT
    while (members := family(mark, leader)) and time.monotonic() < deadline:
        for process in members:
            with suppress(psutil.Error):
                process.kill()
        time.sleep(0.005)


def _watch(campaign: int, mark: str) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A scheduler sends it to every process, and this one must be last.
    with suppress(psutil.Error):
        process = psutil.Process(campaign)
        while is_alive(process):
            time.sleep(_WATCH)
    kill_family(mark)


if __name__ == "__main__":
    _watch(int(sys.argv[-2]), sys.argv[-1])
