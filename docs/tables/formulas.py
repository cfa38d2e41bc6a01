"""Print what formulas are worth, as in docs/results.md.

Run it in a clone with `PYTHONPATH=tests python docs/tables/formulas.py`.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from helpers import volumes
from pymoo.optimize import minimize
from vessels import alloy, tank

from pymoo_dualpso import DualityMOPSO


def front(job):
    build, n_eval, is_free, seed = job
    warnings.simplefilter("ignore")
    algorithm = DualityMOPSO.expensive() if n_eval < 1000 else DualityMOPSO()
    return minimize(build(is_free=is_free), algorithm, ("n_eval", n_eval), seed=seed).F


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for build in (tank, alloy):
            jobs = [*product([build], (20, 40), (True, False), range(7)), (build, 10_000, True, 0)]
            medians = np.median(volumes(*pool.map(front, jobs))[:-1].reshape(4, 7), axis=1)
            print(f"| {build.__name__} | {' | '.join(f'{median:.3f}' for median in medians)} |")
