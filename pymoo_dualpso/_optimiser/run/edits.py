"""Noticing what a callback, a subclass or a script has done to `algorithm.pop`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from ..adapters.reading import table
from ..adapters.shortcuts import raw_bytes, values_of

_NO_CV = np.array([-1.0])


@dataclass(frozen=True)
class Edits:
    """How `algorithm.pop` differs from its snapshot. `members` lists all the individuals in the population now."""

    members: list[Individual]
    added: list[Individual]
    changed: list[Individual]
    n_removed: int

    @property
    def changes_the_problem(self) -> bool:
        """Whether the edits suggest that the problem has changed, so that points outside the population may be stale.

        We assume so if every member was replaced, or if more than half of the remaining members have new values.
        """
        n_kept = len(self.members) - len(self.added)
        return n_kept == 0 or 2 * len(self.changed) > n_kept

    def besides(self, known: Sequence[Individual]) -> "Edits":
        """Return these edits, in which the `known` individuals do not count as added."""
        known_ones = set(known)
        return replace(self, added=[member for member in self.added if member not in known_ones])


@dataclass
class Snapshot:
    """The individuals that the algorithm last put in `algorithm.pop`, and the bytes of their F, G, H and CV then."""

    individuals: np.ndarray
    values: list[bytes]

    @classmethod
    def of(cls, pop: Population, problem: Problem) -> "Snapshot":
        return cls(np.array(pop), _values(pop.tolist(), problem))

    def lists(self, pop: Population | None) -> bool:
        """Tell whether `pop` holds the same individuals in the same order, whatever their values are now."""
        return pop is not None and np.asarray(pop, dtype=object).tolist() == self.individuals.tolist()

    def edits(self, pop: Population | None, problem: Problem, moved: Sequence[Individual] = ()) -> Edits | None:
        """Compare `pop` with the snapshot, and return the differences. Return None if `pop` is unchanged or empty.

        The individuals in `moved` have another X than before, and count as changed.
        """
        if pop is None or len(pop) == 0:
            return None
        members = np.asarray(pop, dtype=object).tolist()
        shown = self.individuals.tolist()
        values = _values(shown, problem)
        if members == shown and values == self.values and not moved:
            return None
        members = list(dict.fromkeys(members))
        before, now = set(shown), set(members)
        added = [member for member in members if member not in before]
        rewritten = [member for member, new, old in zip(shown, values, self.values, strict=True) if new != old]
        changed = [member for member in dict.fromkeys([*rewritten, *moved]) if member in now]
        return Edits(members, added, changed, len(before - now)) if added or changed or before - now else None


def _values(individuals: list[Individual], problem: Problem) -> list[bytes]:
    """Return each individual's values as bytes, in which form NaN equals NaN."""
    declared = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    sizes = {key: size for key, size in declared.items() if size}
    has_cv = individuals[0].config["cache"]  # Without caching, pymoo recomputes CV whenever it is read.
    with suppress(TypeError, ValueError):  # A user may have written a list, or removed the CV.
        values = raw_bytes(individuals, [*sizes, "CV"] if has_cv else list(sizes))
        if set(map(len, values)) == {8 * (sum(sizes.values()) + has_cv)}:
            return values
    columns = [table(individuals, key, size, required=False) for key, size in sizes.items()]
    if has_cv:
        cvs = [_NO_CV if cv is None else cv for cv in values_of(individuals, "CV")]
        columns.append(np.concatenate(cvs, None)[:, None])
    return [row.tobytes() for row in np.concatenate(columns, axis=1)]
