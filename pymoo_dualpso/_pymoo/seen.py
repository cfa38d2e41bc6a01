"""A bounded memory of the points that were asked for or told."""

import hashlib
import io
import os
import pickle
from dataclasses import dataclass, field

import numpy as np

from .._geometry.space import Space
from .._search.tickets import NO_TICKET

LIMIT = 200_000


@dataclass
class Seen:
    """Maps the keys of the last `LIMIT` to 2 * `LIMIT` points to the ticket that each was asked with."""

    young: dict[int, int] = field(default_factory=dict)
    old: dict[int, int] = field(default_factory=dict)

    def claim(self, keys: list[int], tickets: list[int]) -> np.ndarray:
        """Remember the points, and tell which of them are new."""
        self._make_room()
        young, old = self.young, self.old
        new = []
        for key, ticket in zip(keys, tickets, strict=True):
            unseen = key not in young and key not in old
            new.append(unseen)
            if unseen:
                young[key] = ticket
        return np.array(new, dtype=bool)

    def note(self, keys: list[int], tickets: list[int]) -> None:
        """Remember the points, new or not."""
        self._make_room()
        self.young.update(zip(keys, tickets, strict=True))

    def redeem(self, keys: list[int]) -> list[int]:
        """Remember evaluated points, and hand out their tickets, each once."""
        young, old = self.young, self.old
        tickets = [young[key] if key in young else old.get(key, NO_TICKET) for key in keys]
        self.note(keys, [NO_TICKET] * len(keys))
        return tickets

    def forget(self, keys: list[int]) -> None:
        for key in keys:
            self.young.pop(key, None)
            self.old.pop(key, None)

    def _make_room(self) -> None:
        if len(self.young) >= LIMIT:
            self.young, self.old = {}, self.young


def keys_of(X: np.ndarray, space: Space) -> list[int]:
    """A 64-bit digest of each point, the same in every process. Checkpoints hold these: keep the function as it is."""
    if space.kind == "opaque":
        return [_digest(x) for x in X.tolist()]
    # The last four bits are rounded away: a trip through the unit cube can change them.
    bits = (np.ascontiguousarray(space.encode(X) + 0.0).view(np.uint64) + np.uint64(8)) >> np.uint64(4)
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
        return int.from_bytes(os.urandom(8), "little", signed=True)  # What cannot be compared counts as new.
    return int.from_bytes(hashlib.blake2b(buffer.getvalue(), digest_size=8).digest(), "little", signed=True)
