"""The default `algorithm.mating`, which a user can read, edit and tune like NSGA2's.

The default mating holds the operators that the user has passed, and NSGA2's operators as defaults for the others. A
default operator is not called as long as it is unchanged: our own recombination does the work. Once a default operator
has been edited, it is called like any operator of the user's.
"""

import copy
from collections.abc import Callable, Mapping
from functools import partial

from pymoo.algorithms.moo.nsga2 import binary_tournament
from pymoo.core.infill import InfillCriterion
from pymoo.core.mating import Mating
from pymoo.core.operator import Operator
from pymoo.core.repair import NoRepair
from pymoo.core.variable import Variable
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.selection.tournament import TournamentSelection

from .._moves import mutation, recombination

_DEFAULTS: dict[str, Callable[[], Operator]] = {
    "selection": partial(TournamentSelection, func_comp=binary_tournament),
    "crossover": partial(SBX, eta=recombination.ETA, prob=0.9),
    "mutation": partial(PM, eta=mutation.ETA),
    "repair": NoRepair,
}


def current(mating: InfillCriterion | None, options: Mapping[str, object]) -> InfillCriterion:
    """Return the mating to use. A mating that the user has passed is returned unchanged.

    If `mating` is None, the default mating is built. A default mating is updated in place with each operator that has
    been replaced in `options` since the last call.
    """
    given = tuple(options[name] for name in _DEFAULTS)
    if mating is None:
        mating = Mating(None, None, None)
        mating.built_from = (mating,) * len(given)  # This differs from every option, so all operators are set below.
    if is_ours(mating):
        for name, before, now in zip(_DEFAULTS, mating.built_from, given, strict=True):
            if now is not before:
                setattr(mating, name, _default(name) if now is None else now)
        mating.built_from = given
    return mating


def as_the_users(mating: InfillCriterion | None) -> InfillCriterion | None:
    """Treat another DualityMOPSO's default mating as the user's own: return a copy that the options do not update."""
    if mating is not None and is_ours(mating):
        mating = copy.copy(mating)
        del mating.built_from
    return mating


def is_ours(mating: InfillCriterion) -> bool:
    """Return whether this is a default mating that `current` has built, even if its operators have changed since."""
    return hasattr(mating, "built_from")


def is_default(operator: Operator | None) -> bool:
    """Return whether the operator was built as a default, even if the user has edited its parameters since."""
    return hasattr(operator, "as_built")


def chosen(mating: InfillCriterion, name: str) -> Operator | None:
    """Return the default mating's operator `name` if the user has passed, replaced or edited it, and otherwise None."""
    if not is_ours(mating):
        return None
    operator = getattr(mating, name)
    return None if is_default(operator) and operator.as_built == _parameters(operator) else operator


def _default(name: str) -> Operator:
    operator = _DEFAULTS[name]()
    operator.as_built = _parameters(operator)
    return operator


def _parameters(operator: Operator) -> str:
    """Describe the operator's parameters as text, so that a later comparison shows whether they were edited."""
    items = ((key, value) for key, value in vars(operator).items() if key != "as_built")
    return repr([(key, _value(value)) for key, value in items])


def _value(parameter: object) -> object:
    return parameter.value if isinstance(parameter, Variable) else getattr(parameter, "__qualname__", parameter)
