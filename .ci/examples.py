"""Run the README's examples and a short campaign with the installed package. This needs no test dependencies.

A DeprecationWarning from the package's own code is an error, in the campaigns' workers too.
"""

import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib.metadata import requires, version
from pathlib import Path

README = Path(__file__).parents[1] / "README.md"

# Every Python process imports this as `sitecustomize`. PYTHONWARNINGS cannot name a package with all of its modules.
STRICT = """
import warnings

for category in (DeprecationWarning, PendingDeprecationWarning):
    warnings.filterwarnings("error", category=category, module="pymoo_dualpso")
"""

# A script without a main guard, whose simulator has a pool of its own and fails for one design. It is resumed once.
CAMPAIGN = """
import multiprocessing
import warnings

from pymoo.core.variable import Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, run_campaign


def square(value):
    return value * value


def simulate(x):
    if x["t"] == 0.5:
        raise ValueError("no convergence")
    with multiprocessing.Pool(1) as pool:
        return dict(zip("abc", pool.map(square, [x["t"], 1 - x["t"], 0.3 - x["t"]])))


problem = NamedProblem(simulate, vars={"t": Real(bounds=(0, 1))}, minimize=["a", "b", "c"])
start = [{"t": t} for t in (0.1, 0.5, 0.9)]
for n_eval in (3, 5):
    res = run_campaign(problem, DualityMOPSO(3, start), n_eval=n_eval, journal="run.sqlite", workers=2, timeout=120)
assert (explain(res).n_eval, explain(res).n_failed) == (5, 1), explain(res)

try:
    warnings.warn_explicit("A trial", DeprecationWarning, "trial.py", 1, module="pymoo_dualpso.trial")
except DeprecationWarning:
    pass
else:
    raise AssertionError("some library has overridden the filter that makes our DeprecationWarnings errors")
"""


def main() -> None:
    examples = re.findall(r"^```python\n(.*?)^```", README.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    assert examples, "the README has no examples"
    needed = [re.split("[<>=]", line)[0] for line in requires("pymoo-dualpso") or [] if "extra ==" not in line]
    print(
        f"Python {platform.python_version()} with", ", ".join(f"{name} {version(name)}" for name in needed), flush=True
    )

    scripts = {"sitecustomize.py": STRICT, "readme.py": "\n".join(examples), "campaign.py": CAMPAIGN}
    commands = [["readme.py"], ["campaign.py"], ["-m", "pymoo_dualpso", "report", "run.sqlite", "--out", "out"]]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in scripts.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        environment = {**os.environ, "PYTHONPATH": folder, "MPLBACKEND": "Agg"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Each worker would compile the dependencies again.
        for command in commands:
            done = subprocess.run(
                [sys.executable, *command], cwd=folder, env=environment, capture_output=True, text=True, timeout=600
            )
            if done.returncode:
                sys.exit(f"{done.stderr}\nFAILED on Python {platform.python_version()}: {' '.join(command)}")
    print(f"Python {platform.python_version()}: the README's examples, a campaign and its report have passed.")


if __name__ == "__main__":
    main()
