"""Older checkpoints, converted to the next format. Everything here is plain data."""

from typing import Any

_MOVES_OF_FORMAT_1 = ("flight", "recombination", "local_step", "wide_step", "projection", "descent")


def from_format_1(packed: dict[str, Any]) -> dict[str, Any]:
    state = packed["state"]
    run = None
    if packed["space"] is not None:
        run = {"declared": packed["space"], "space": packed["space"], "seen": packed["memory"]}
        if state is not None:
            run |= {"search": _search_of_format_1(state), "warned": state["warned"]}
    return {"format": 2, "attributes": packed["attributes"], "run": run}


def _search_of_format_1(state: dict[str, Any]) -> dict[str, Any]:
    swarms = {name: state[name] for name in ("pool", "infeasible_repository", "typical", "migrations", "steady")}
    credit, tries = state["success"]
    return {
        **{name: state[name] for name in ("trials", "recent", "tally", "log", "n_ieq")},
        "swarms": {**swarms, "particles": state["swarm"], "n_points": state["tally"]["n_told"]},
        "moves": {name: {} for name in _MOVES_OF_FORMAT_1},
        "success": {"credit": credit, "tries": tries},
        "next_particle": state["turn"],
        "has_gradients": state["gradients"],
    }
