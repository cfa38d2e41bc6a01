"""Optuna's TPE on a pymoo problem, for comparison. This module needs Optuna 5 or later."""

import numpy as np
import optuna
from pymoo.core.problem import Problem


def evaluated_by_tpe(problem: Problem, n_eval: int, seed: int) -> np.ndarray:
    """Run TPE with its default settings, and tell it the problem's inequalities as constraints.

    Return the objectives of all evaluations in order, with NaN for the infeasible points.
    """
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=optuna.samplers.TPESampler(seed=seed))
    history = np.full((n_eval, problem.n_obj), np.nan)
    for row in history:
        trial = study.ask()
        x = [trial.suggest_float(f"x{i}", problem.xl[i], problem.xu[i]) for i in range(problem.n_var)]
        F, G = problem.evaluate(np.array(x), return_values_of=["F", "G"])
        for i, value in enumerate(G):
            trial.set_constraint(f"g{i}", value)
        study.tell(trial, F.tolist())
        row[:] = F if (G <= 0).all() else np.nan
    return history
