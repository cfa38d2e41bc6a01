"""Older checkpoints, converted to the next format. Everything here is plain data."""

from typing import Any

import numpy as np

_MOVES_OF_FORMAT_1 = ("flight", "recombination", "local_step", "wide_step", "projection", "descent")
_MOVES_SINCE_FORMAT_1 = ("escape", "approach")
_EXTENSIONS_OF_FORMAT_1 = {*_MOVES_OF_FORMAT_1[1:], "scouts", "guides", "mutation", "adaptation", "hypervolume"}


def from_format_1(packed: dict[str, Any]) -> dict[str, Any]:
    state = packed["state"]
    run = None
    if packed["space"] is not None:
        run = {"declared": packed["space"], "space": packed["space"], "seen": packed["memory"]}
        if state is not None:
            run |= {"search": _search_of_format_1(state), "warned": state["warned"]}
    attributes = dict(packed["attributes"])
    if _EXTENSIONS_OF_FORMAT_1 <= set(attributes["without"]):  # The published algorithm stays that.
        attributes["without"] = (*attributes["without"], "inertia", *_MOVES_SINCE_FORMAT_1)
    return {"format": 2, "attributes": attributes, "run": run}


def _search_of_format_1(state: dict[str, Any]) -> dict[str, Any]:
    swarms = {name: state[name] for name in ("pool", "infeasible_repository", "typical", "migrations", "steady")}
    untried = [0] * len(_MOVES_SINCE_FORMAT_1)
    credit, tries = np.pad(state["success"], [(0, 0), (0, 0), (0, len(untried))])
    return {
        **{name: state[name] for name in ("trials", "recent", "tally", "n_ieq")},
        "log": {**state["log"], "rows": [row + untried for row in state["log"]["rows"]]},
        "swarms": {**swarms, "particles": state["swarm"], "n_points": state["tally"]["n_told"]},
        "moves": {name: {} for name in (*_MOVES_OF_FORMAT_1, *_MOVES_SINCE_FORMAT_1)},
        "success": {"credit": credit, "tries": tries},
        "next_particle": state["turn"],
        "has_gradients": state["gradients"],
    }
