import os
import random
import signal

# Set before NumPy loads: on small arrays, threads only compete with the other test processes.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Hundreds of child processes would each compile the package again.

import matplotlib
import pytest
from helpers import OLD_PYMOO
from hypothesis import settings
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.util.remote import Remote

from pymoo_dualpso import DualityMOPSO

matplotlib.use("Agg")
# A shell's background job ignores Ctrl-C, and `nohup` ignores SIGHUP. The tests' child processes would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    def refuse(*args, **kwargs):
        raise OSError("tests download no Pareto front")

    monkeypatch.setattr(Remote, "load", refuse)


@pytest.fixture(autouse=True)
def no_luck(request, monkeypatch):
    """Runs without a seed differ from each other within a test, but the test goes the same way each time."""
    entropy = random.Random(request.node.name)
    monkeypatch.setattr("secrets.randbits", entropy.getrandbits)
    monkeypatch.setattr("numpy.random.bit_generator.randbits", entropy.getrandbits)


def pytest_runtest_setup(item):
    if OLD_PYMOO and item.get_closest_marker("uses_generator") and NSGA2 in item.callspec.params.values():
        pytest.skip("NSGA2 has no random_state before pymoo 0.6.1.6")


@pytest.fixture(params=[DualityMOPSO, DualityMOPSO.paper], ids=["default", "paper"])
def ours(request):
    return request.param


@pytest.fixture(params=[DualityMOPSO, DualityMOPSO.paper, NSGA2], ids=["default", "paper", "NSGA2"])
def anyone(request):
    """A test with this fixture describes pymoo's contract: NSGA2 passes it too."""
    return request.param


@pytest.fixture(params=[DualityMOPSO, NSGA2], ids=["default", "NSGA2"])
def breeder(request):
    """The algorithms that use crossover and mutation."""
    return request.param


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.sqlite"
