"""The one record of the points that a run has asked for, and how many more its budget allows."""

import hashlib
import io
import math
import os
import pickle
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.termination import TerminateIfAll, Termination

from ..._base.geometry.space import Space
from ..adapters.shortcuts import values_of
from ..search.origins import NO_ORIGIN

MOST_KEYS = 200_000
NUMBER, ORIGIN = "dualpso_number", "dualpso_ticket"  # The keys in a pending individual's `data`.


@dataclass
class Ledger:
    """Tracks the pending points, and remembers earlier points so that duplicates can be recognised.

    `pending` maps the number of each pending point to the point's X and origin. An origin is an integer that says what
    made the point: 0 or more encodes a particle's move, and a negative value names another source, such as a sample.

    `young` and `old` hold the keys (see `keys_of`) of the last `MOST_KEYS` to 2 * `MOST_KEYS` points, pending or not.
    When `young` is full, it replaces `old`. These keys do not depend on the bounds. The keys in `inherited` come from a
    checkpoint of format 1 or 2, and were computed from positions in the `inherited_space`.
    """

    pending: dict[int, tuple[Any, int]] = field(default_factory=dict)
    young: set[int] = field(default_factory=set)
    old: set[int] = field(default_factory=set)
    n_numbered: int = 0
    n_withdrawn: int = 0
    n_unclaimed: int = 0  # The number of results that were told while points were pending, but matched none of them.
    inherited: set[int] = field(default_factory=set)
    inherited_space: Space | None = None

    @property
    def n_asked(self) -> int:
        """The number of points that have been entered as pending so far, not counting the withdrawn points."""
        return self.n_numbered - self.n_withdrawn

    def pending_points(self) -> np.ndarray:
        return np.array([x for x, _ in self.pending.values()])

    def pending_positions(self, space: Space) -> np.ndarray:
        """The pending points' positions in the unit cube."""
        return space.encode(self.pending_points()) if self.pending else np.zeros((0, len(space.step)))

    def remember(self, X: np.ndarray, space: Space) -> np.ndarray:
        """Remember the points `X`, and return a mask of the ones that had not been seen before."""
        if len(self.young) >= MOST_KEYS:
            self.young, self.old = set(), self.young
        young, old, new = self.young, self.old, []
        for key in keys_of(X, space):
            new.append(key not in young and key not in old)
            young.add(key)
        if self.inherited_space is not None:
            before = keys_of(X, space) if space.kind == "opaque" else _hashes(self.inherited_space.encode(X))
            new = [is_new and key not in self.inherited for is_new, key in zip(new, before, strict=True)]
        return np.array(new, dtype=bool)

    def forget(self, X: np.ndarray | None, space: Space) -> None:
        """Forget the points `X`, so that they may be asked for again. If `X` is None, forget all but pending points."""
        if X is None:
            self.young, self.old, self.inherited, self.inherited_space = set(), set(), set(), None
            if self.pending:
                self.remember(self.pending_points(), space)
        else:
            for keys in (self.young, self.old):
                keys.difference_update(keys_of(X, space))

    def start(self, individuals: Sequence[Individual], origins: Iterable[int]) -> None:
        """Enter the individuals as pending. Each gets a number to be found by, because a problem may replace its X."""
        pending, X = self.pending, values_of(individuals, "X")
        for number, (individual, x, origin) in enumerate(zip(individuals, X, origins, strict=True), self.n_numbered):
            pending[number] = x, origin
            individual.data[NUMBER], individual.data[ORIGIN] = number, origin
        self.n_numbered += len(individuals)
        if len(pending) > 2 * max(MOST_KEYS, len(individuals)):  # Assume that the older half will never be told.
            self.pending = dict(list(pending.items())[len(pending) // 2 :])

    def find(self, individuals: Sequence[Individual], space: Space) -> list[int | None]:
        """Return each individual's number in `pending`, or None for an individual that is not pending.

        An individual that carries no number, because the user has rebuilt it, is matched by its X, even if rounded.
        """
        numbers = [individual.data.get(NUMBER) for individual in individuals]
        bare = [row for row, number in enumerate(numbers) if number is None]
        taken = set(numbers) if bare else set()
        open_ = [number for number in self.pending if number not in taken] if bare else []
        if open_:
            told, asked = np.array([individuals[row].X for row in bare]), np.array([self.pending[n][0] for n in open_])
            for row, place in match_points(told, asked, space).items():
                numbers[bare[row]] = open_[place]
        return [number if number in self.pending else None for number in numbers]

    def finish(self, individuals: Sequence[Individual], space: Space) -> tuple[np.ndarray, np.ndarray]:
        """Take told individuals out of `pending`. Return their origins, and a mask of the ones that were pending.

        The origin is removed from each individual, so an individual that is told a second time gets `NO_ORIGIN`.
        """
        requests = [self.pending.pop(number, None) for number in self.find(individuals, space)]  # type: ignore[arg-type]
        origins, unlisted = [], []
        for individual, x, request in zip(individuals, values_of(individuals, "X"), requests, strict=True):
            number, carried = individual.data.pop(NUMBER, None), individual.data.pop(ORIGIN, NO_ORIGIN)
            # A point from a journal is not pending, but carries its own origin.
            origins.append(carried if request is None else request[1])
            if request is None or request[0] is not x:
                unlisted.append((x, request is None and number is None, "n_iter" not in individual.data))
        if unlisted:
            X, is_bare, is_rebuilt = map(np.array, zip(*unlisted, strict=True))
            # A known point counts too if the user has rebuilt it, as several points may be rounded to the same one.
            self.n_unclaimed += int(np.count_nonzero(is_bare & (self.remember(X, space) | is_rebuilt)))
        self.n_unclaimed = min(self.n_unclaimed, len(self.pending))
        return np.array(origins), np.array([request is not None for request in requests])

    def withdraw(self, numbers: Iterable[int | None]) -> None:
        """Take the points with these numbers out of `pending`, so that they no longer count against the budget."""
        for number in self.pending.keys() & set(numbers):
            del self.pending[number]
            self.n_withdrawn += 1

    def cancel_others(self, first: int, kept: Sequence[Individual], space: Space) -> None:
        """Withdraw and forget the pending points from the number `first` on, except those that are `kept`.

        A subclass may ask for more points than it evaluates. The others use no budget, and may be asked for again.
        """
        if self.n_numbered - first <= len(kept):
            return
        others = self.pending.keys() & set(range(first, self.n_numbered)) - set(self.find(kept, space))
        if others:
            self.forget(np.array([self.pending[number][0] for number in others]), space)
            self.withdraw(others)


def match_points(told: np.ndarray, asked: np.ndarray, space: Space) -> dict[int, int]:
    """Match told points to asked points, and return a dict from rows of `told` to rows of `asked`.

    Equal points are matched first. Each other told point gets the nearest unmatched asked point that it could be a
    rounding of. A told point without a match is left out.
    """
    places: dict[int, list[int]] = {}
    for place, key in enumerate(keys_of(asked, space)):
        places.setdefault(key, []).append(place)
    found = {row: places[key].pop(0) for row, key in enumerate(keys_of(told, space)) if places.get(key)}
    if space.kind != "opaque" and len(found) < min(len(told), len(asked)):
        is_open = ~np.isin(np.arange(len(asked)), list(found.values()))
        U = space.encode(asked)
        for row, (u, slack) in enumerate(zip(space.encode(told), space.rounding(told), strict=True)):
            fits = np.flatnonzero(is_open & (np.abs(U - u) <= slack).all(axis=1))
            if row not in found and len(fits):
                found[row] = int(fits[np.abs(U[fits] - u).sum(axis=1).argmin()])
                is_open[found[row]] = False
    return found


def keys_of(X: np.ndarray, space: Space) -> list[int]:
    """Return a 64-bit hash of each point, the same in every process.

    Checkpoints store these keys, so the hash function must never change. An object that cannot be pickled gets a random
    key instead, and so always counts as new.
    """
    return [_digest(x) for x in X.tolist()] if space.kind == "opaque" else _hashes(space.identities(X))


def _hashes(table: np.ndarray) -> list[int]:
    # The last four bits are rounded away: a trip through the unit cube can change them.
    bits = (np.ascontiguousarray(table + 0.0).view(np.uint64) + np.uint64(8)) >> np.uint64(4)
    bits += np.arange(1, bits.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):  # Vigna's SplitMix64
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return bits.sum(axis=1).view(np.int64).tolist()


def _digest(x: object) -> int:
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer, protocol=4)
    pickler.fast = True  # No references by identity, so that equal objects give equal bytes.
    try:
        pickler.dump(x)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError, RecursionError):
        return int.from_bytes(os.urandom(8), "little", signed=True)  # An object that cannot be pickled counts as new.
    return int.from_bytes(hashlib.blake2b(buffer.getvalue(), digest_size=8).digest(), "little", signed=True)


@dataclass(frozen=True)
class Budget:
    """The `total` of evaluations that the termination allows, and how many pymoo's evaluator has `counted`.

    Under ask and tell the evaluator may count nothing, so `room` also consults the ledger.
    """

    total: float
    counted: int

    def room(self, ledger: Ledger, wanted: int) -> int:
        """How many of the `wanted` points still fit into the budget."""
        return int(max(min(wanted, self.total - max(self.counted + len(ledger.pending), ledger.n_asked)), 0))


def limit_of(termination: Termination, name: str) -> float:
    """Return the "n_max_evals" or "max_time" (`name`) at which the termination is sure to end a run, or infinity."""
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    combine = max if isinstance(termination, TerminateIfAll) else min
    own = getattr(termination, name, None)
    return combine((limit_of(part, name) for part in parts), default=math.inf) if own is None else own
