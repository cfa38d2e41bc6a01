"""The operators that NSGA2 holds as members, which a script can read, call, edit and replace on ours too.

These are `initialization`, `mating`, `survival`, `repair` and `eliminate_duplicates`. Where the user has passed none,
they hold NSGA2's operators as defaults. A default is not called as long as it is unchanged, because our own parts do
its work. Once a default has been edited, it is called like any operator of the user's.
"""

import copy
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import binary_tournament
from pymoo.core.algorithm import Algorithm
from pymoo.core.duplicate import DefaultDuplicateElimination, NoDuplicateElimination
from pymoo.core.infill import InfillCriterion
from pymoo.core.initialization import Initialization
from pymoo.core.mating import Mating
from pymoo.core.mixed import MixedVariableMating
from pymoo.core.repair import NoRepair
from pymoo.core.variable import Variable
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.rnd import FloatRandomSampling
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.operators.survival.rank_and_crowding import RankAndCrowding

from ..moves.recombination import CROSSOVER_ETA, MUTATION_ETA
from .individuals import as_points

TOURNAMENT_TYPE = "comp_by_dom_and_crowding"

_DEFAULTS: dict[str, Callable[[], object]] = {
    "sampling": FloatRandomSampling,
    "selection": partial(TournamentSelection, func_comp=binary_tournament),
    "crossover": partial(SBX, eta=CROSSOVER_ETA, prob=0.9),
    "mutation": partial(PM, eta=MUTATION_ETA),
    "survival": RankAndCrowding,
    "repair": NoRepair,
    "eliminate_duplicates": DefaultDuplicateElimination,
}
# The options that the default initialization and the default mating take their parts from. Checkpoints keep the order.
_OF_INITIALIZATION = ("sampling", "repair", "eliminate_duplicates")
_OF_MATING = ("selection", "crossover", "mutation", "repair", "eliminate_duplicates")
# NSGA2 takes these options but has no attributes of these names, so its subclasses use the names as they like.
FREE_NAMES = ("sampling", "selection", "crossover", "mutation")
_KEPT_BY_NSGA2 = ("pop_size", "n_offsprings", "survival", "repair", "mating", "eliminate_duplicates")
_NEVER_SET = object()


def build_defaults(algorithm: Any) -> None:
    """Give a new algorithm its own default for each operator that its constructor was not given."""
    for name, shared in IN_SIGNATURE.items():
        given = attributes_of(algorithm)[name]
        if given is None or (given is shared and chosen(given) is None):
            is_used = algorithm.mating is None or name not in _OF_MATING
            default = _default(name) if is_used else None
            if name in FREE_NAMES:  # A subclass may have a property of this name, which must not be set.
                vars(algorithm)[name] = default
            else:
                setattr(algorithm, name, default)


def complete(algorithm: Any) -> None:
    """Give each member that is None or a flag its object, and pass replaced options on to the members that hold them.

    An initialization or a mating that the user has made is left as it is.
    """
    # There is no generator if a script has set `problem` without `setup`, or with pymoo before 0.6.1.6.
    if algorithm.problem is not None and getattr(algorithm, "random_state", None) is None:
        algorithm.random_state = np.random.default_rng(algorithm.seed)
    if algorithm.eliminate_duplicates is True:
        algorithm.eliminate_duplicates = _default("eliminate_duplicates")
    elif algorithm.eliminate_duplicates in (False, None):
        algorithm.eliminate_duplicates = NoDuplicateElimination()
    for name in ("survival", "repair"):
        if getattr(algorithm, name) is None:
            setattr(algorithm, name, _default(name))
    if algorithm.initialization is None:
        algorithm.initialization = Initialization(None)
        algorithm.initialization.built_from = ()
    if algorithm.mating is None:
        algorithm.mating = Mating(None, None, None)
        algorithm.mating.built_from = ()
    options = options_of(algorithm)
    _pass_on(options, algorithm.initialization, _OF_INITIALIZATION)
    _pass_on(options, algorithm.mating, _OF_MATING)


def _pass_on(options: dict[str, Any], member: Any, names: tuple[str, ...]) -> None:
    """Set each part of a default `member` whose option has been replaced since the last call."""
    if not is_ours(member):
        return
    given = _given(options, names)
    for name, now, before in zip_longest(names, given, member.built_from, fillvalue=_NEVER_SET):
        is_placeholder = name in FREE_NAMES and now is None and before is not _NEVER_SET
        if now is not before and name in options and not is_placeholder:
            setattr(member, name, _default(name) if options[name] is None else as_points(options[name]))
    member.built_from = given


def _given(options: dict[str, Any], names: tuple[str, ...]) -> tuple[Any, ...]:
    """Return the options with these names. Each is None unless the user has given it."""
    return tuple(None if is_default(option) else option for option in map(options.get, names))


def is_subclassed(algorithm: Any) -> bool:
    """Return whether the algorithm's class is a subclass of `DualityMOPSO`, and not that class itself."""
    return type(algorithm).__bases__ != (Algorithm,)


def attributes_of(algorithm: Any) -> dict[str, Any]:
    """Return the algorithm's attributes, with those of NSGA2's options that a subclass has made properties."""
    held = vars(algorithm)
    return held | {name: getattr(algorithm, name) for name in _KEPT_BY_NSGA2 if name not in held}


def options_of(algorithm: Any) -> dict[str, Any]:
    """Return the algorithm's attributes, except where one of the `FREE_NAMES` holds something that is no operator."""
    options = attributes_of(algorithm)
    for name in FREE_NAMES:
        is_usable = is_sampling if name == "sampling" else is_operator
        if options.get(name) is not None and not is_usable(options[name]):
            del options[name]
    return options


def keep_parts(algorithm: Any) -> None:
    """Let the default initialization and mating keep their parts, whatever has just been written to the options."""
    for member, names in ((algorithm.initialization, _OF_INITIALIZATION), (algorithm.mating, _OF_MATING)):
        if is_ours(member):
            member.built_from = _given(options_of(algorithm), names)


def is_operator(value: object) -> bool:
    return hasattr(value, "do") and not isinstance(value, type)


def is_sampling(value: object) -> bool:
    value = as_points(value)
    return isinstance(value, np.ndarray) or (callable(value) and not isinstance(value, type))


def as_the_users(mating: InfillCriterion | None) -> InfillCriterion | None:
    """Treat another DualityMOPSO's default mating as the user's own: return a copy that the options do not update."""
    if mating is not None and is_ours(mating):
        mating = copy.copy(mating)
        del mating.built_from
    return mating


def is_ours(member: InfillCriterion | Initialization) -> bool:
    """Return whether `complete` has built this mating or initialization, even if its parts have changed since."""
    return hasattr(member, "built_from")


def is_plain_mating(mating: InfillCriterion) -> bool:
    """Return whether the mating runs pymoo's own code, which only calls the selection, crossover and mutation."""
    return type(mating) in (Mating, MixedVariableMating) and not {"do", "_do"} & vars(mating).keys()


def is_default(operator: object) -> bool:
    """Return whether the operator was built as a default, even if the user has edited its parameters since."""
    return hasattr(operator, "as_built")


def chosen(operator: Any) -> Any:
    """Return the `operator` if the user has passed, replaced or edited it, and None if it is an unchanged default."""
    is_pymoos = type(operator).__module__.startswith("pymoo.")  # A script may assign to `__class__`.
    return None if is_default(operator) and is_pymoos and operator.as_built == _parameters(operator) else operator


def _default(name: str) -> object:
    operator: Any = _DEFAULTS[name]()
    operator.as_built = _parameters(operator)
    return operator


def _parameters(operator: object) -> str:
    """Describe the operator's parameters as text, so that a later comparison shows whether they were edited."""
    return repr([(key, _described(value)) for key, value in vars(operator).items() if key != "as_built"])


def _described(parameter: object, *, is_nested: bool = False) -> object:
    """Describe a parameter without its address in memory, which differs in a copy."""
    if parameter is None or type(parameter) in (bool, int, float, str):
        return parameter
    if isinstance(parameter, Variable):
        return parameter.value
    if hasattr(parameter, "__qualname__"):
        return parameter.__qualname__
    if not hasattr(parameter, "__dict__"):
        return parameter
    parts = () if is_nested else [(key, _described(part, is_nested=True)) for key, part in vars(parameter).items()]
    return type(parameter).__name__, parts


# The constructor's defaults. As in NSGA2 they are operators, because frameworks read them from the signature.
IN_SIGNATURE: dict[str, Any] = {name: _default(name) for name in (*FREE_NAMES, "survival")}
