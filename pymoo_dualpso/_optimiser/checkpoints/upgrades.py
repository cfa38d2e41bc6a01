"""Upgrading older checkpoints. Each function in `UPGRADES` converts one format to the next."""

from typing import Any

import numpy as np

from ..._base.geometry.space import Space
from ..adapters.individuals import NOISE_NOTE
from ..search.origins import N_MOVE_NUMBERS

_MOVES_OF_FORMAT_1 = ("flight", "recombination", "local_step", "wide_step", "projection", "descent")
_MOVES_SINCE_FORMAT_1 = ("escape", "approach")
_CHOICE_MOVES = ("reset", "redraw", "exchange")
_EXTENSIONS_OF_FORMAT_1 = {*_MOVES_OF_FORMAT_1[1:], "scouts", "guides", "mutation", "adaptation", "hypervolume"}


def _from_format_1(packed: dict[str, Any]) -> dict[str, Any]:
    state = packed["state"]
    run = None
    if packed["space"] is not None:
        run = {"declared": packed["space"], "space": packed["space"], "seen": packed["memory"]}
        if state is not None:
            run |= {"search": _search_of_format_1(state), "warned": state["warned"]}
    attributes = dict(packed["attributes"])
    # A checkpoint of `paper()` must stay the published algorithm, so the newer moves are switched off too.
    if _EXTENSIONS_OF_FORMAT_1 <= set(attributes["without"]):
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


def _from_format_2(packed: dict[str, Any]) -> dict[str, Any]:
    attributes = dict(packed["attributes"])
    on_models = attributes.pop("_on_models", False)
    if {*_EXTENSIONS_OF_FORMAT_1, "inertia", *_MOVES_SINCE_FORMAT_1} <= set(attributes["without"]):
        attributes["without"] = (*attributes["without"], "covariance")
    run = packed["run"] and dict(packed["run"])
    if run is not None:
        planner = run.get("planner")
        run["ledger"] = _ledger_of_format_2(run)
        run["planner"] = {"models": _models_of_format_2(planner)} if planner else {}
        if run.get("search") is not None:
            run["sample"] = {"n_seen": run["search"]["tally"]["n_told"]}
            moves = run["search"]["moves"] | {"escape": {}}  # The escape move starts its probes afresh.
            recent = run["search"]["recent"]
            highest = np.fmax.reduce(recent["Y"][: recent["count"]], axis=0, initial=-np.inf)
            run["search"] = run["search"] | {"recent": recent | {"highest": highest}, "moves": moves}
    return {"format": 3, "attributes": attributes, "planner": "models" if on_models else "swarms", "run": run}


def _ledger_of_format_2(run: dict[str, Any]) -> dict[str, Any]:
    """Build the ledger's record from a run of format 2.

    In format 2, only an `expensive()` run listed its pending points. Other runs need no such list, because each point
    that is told carries its own origin.
    """
    keys = np.concatenate([part.reshape(2, -1)[0] for part in run["seen"]])
    ledger = {"inherited": keys, "inherited_space": run["space"]}
    if planner := run.get("planner"):
        X = Space(*(run["space"][key] for key in ("kind", "lower", "upper", "whole", "variables"))).decode(
            planner["pending"], np.random.default_rng(0)
        )
        running = dict(enumerate(zip(X, (-1 - planner["pending_origins"]).tolist(), strict=True)))
        ledger |= {"running": running, "n_numbered": planner["n_asked"]}
    return ledger


def _models_of_format_2(planner: dict[str, Any]) -> dict[str, Any]:
    """Convert the planner of `expensive()`. The surrogates' specifications are dropped, and will be chosen again."""
    origins = [-1 - origin for origin in planner["origins"]]
    return {"training": planner["archive"], "origins": origins}


def _from_format_3(packed: dict[str, Any]) -> dict[str, Any]:
    run = packed["run"]
    if run is not None and run.get("search") is not None:
        run = run | {"search": _search_of_format_3(run["search"])}
    if run is not None and run.get("shown") is not None:
        run = run | {"shown": run["shown"] | {"values": [row.tobytes() for row in run["shown"]["values"]]}}
    return packed | {"format": 4, "run": run}


def _search_of_format_3(search: dict[str, Any]) -> dict[str, Any]:
    """Convert the search's record to format 4, which stores the moves by number instead of by name.

    The tables of format 3 have a column for each of the run's moves. They are padded to a column for each move number.
    """
    n_unused = N_MOVE_NUMBERS - len(search["moves"])
    moves = dict(enumerate(search["moves"].values()))
    success = {name: np.pad(table, [(0, 0), (0, n_unused)]) for name, table in search["success"].items()}
    history = {}
    if search["log"]["rows"]:
        totals = np.pad(np.cumsum(search["log"]["rows"], axis=0), [(0, 0), (0, n_unused)])
        fronts, n_generations = search.get("progress", {}).get("moments", []), int(totals[-1, 0])
        stride = n_generations // (len(fronts) + 1) + 1
        history = {
            "totals": totals[-1],
            "past_totals": {"members": list(totals), "stride": search["log"]["stride"], "n_seen": n_generations},
            "past_fronts": {"members": fronts, "stride": stride, "n_seen": n_generations},
        }
    return search | {"moves": moves, "success": success, "history": history}


def _from_format_4(packed: dict[str, Any]) -> dict[str, Any]:
    """Keep one spec for each column, where format 4 has a list of them, best first.

    A spec whose kernel has a ridge is dropped. A column that is then left without a spec gets a new one at the next
    fit.
    """
    run = packed["run"]
    if run is not None and (fitter := run["planner"].get("models", {}).get("fitter")):
        plain = {c: [spec for spec in specs if spec["kernel"]["ridge"] is None] for c, specs in fitter["specs"].items()}
        fitter = fitter | {
            "specs": {column: specs[0] for column, specs in plain.items() if specs},
            "tuned": {name: spec for name, spec in fitter["tuned"].items() if spec["kernel"]["ridge"] is None},
        }
        run = run | {"planner": {"models": run["planner"]["models"] | {"fitter": fitter}}}
    return packed | {"format": 5, "run": run}


def _from_format_5(packed: dict[str, Any]) -> dict[str, Any]:
    """Mark each estimate as one, and switch the new moves off in `paper()`, which must stay as it was published."""
    if packed["attributes"].get("noisy") and packed["run"] and (search := packed["run"].get("search")):
        for points in (search["swarms"]["pool"]["points"], search["swarms"]["infeasible_repository"]):
            for member in (member for member in points["individuals"] if "F_std" in member.data):
                member.data.setdefault(NOISE_NOTE, 0)
    attributes = dict(packed["attributes"])
    extensions = {*_EXTENSIONS_OF_FORMAT_1, "inertia", *_MOVES_SINCE_FORMAT_1, "covariance"} - {"mutation"}
    if extensions <= set(attributes["without"]):
        attributes["without"] = (*attributes["without"], *_CHOICE_MOVES)
    return packed | {"format": 6, "attributes": attributes}


UPGRADES = {1: _from_format_1, 2: _from_format_2, 3: _from_format_3, 4: _from_format_4, 5: _from_format_5}
