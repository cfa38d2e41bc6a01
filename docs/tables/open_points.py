"""Print the last two columns of the table of open points in docs/algorithm.md.

Run it in a clone with `PYTHONPATH=tests python docs/tables/open_points.py`.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

from readings import READINGS, run

from pymoo_dualpso.problems import paper_problems
from pymoo_dualpso.study._indicators import measure, verdict

SEEDS = range(100, 110)  # The study's are 0 to 49.

if __name__ == "__main__":
    problems = {name: problem for name, problem in paper_problems().items() if name != "CTP3"}
    with ProcessPoolExecutor() as pool:
        theirs = {name: list(pool.map(partial(run, "NSGA2", problem), SEEDS)) for name, problem in problems.items()}
        for label in READINGS:
            words = []
            for name, problem in problems.items():
                runs = {"ours": list(pool.map(partial(run, label, problem), SEEDS)), "theirs": theirs[name]}
                words.append(verdict(*measure(name, problem, runs, []).hypervolume.values())[0])
            print(f"| {label} | {words.count('better')} | {words.count('worse')} |", flush=True)
