"""Simulators for campaigns. Workers import this module, so it stays light."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from pymoo.core.problem import ElementwiseProblem


class Simulator(ElementwiseProblem):
    """It notes each point in the file `log`. Where x[2] is above 0.8, it has its `fault`."""

    def __init__(self, log, fault=None, seconds=0.0, **options):
        super().__init__(**{"n_var": 3, "n_obj": 2, "n_ieq_constr": 1, "xl": 0.0, "xu": 1.0, **options})
        self.log, self.fault, self.seconds = Path(log), fault, seconds

    def calls(self):
        return self.log.read_text().splitlines() if self.log.exists() else []

    def children(self):
        return [int(path.suffix[1:]) for path in self.log.parent.glob("child.*")]

    def _evaluate(self, x, out, *args, **kwargs):
        with self.log.open("a") as file:
            print(x.tolist(), file=file)
        time.sleep(self.seconds)
        if self.fault == "typo":
            out["F"] = x.smu()
        if self.fault and x[2] > 0.8:
            for detaches in (False, True):
                command = [sys.executable, "-c", "import time; time.sleep(60)"]
                child = subprocess.Popen(command, start_new_session=detaches, close_fds=detaches)
                self.log.with_name(f"child.{child.pid}").touch()
            if self.fault == "died":
                os._exit(3)
            if self.fault == "timeout":
                time.sleep(60)
            raise ArithmeticError("=the mesh is tangled")
        out["F"] = x[:2] + (x[2:] ** 2).sum()
        out["G"] = np.full(self.n_ieq_constr, 0.5 - x[:2] @ x[:2])
        out.update(mass=x.sum(), stresses=2 * x[:2], note="text")
