"""A job file, checked and spread out into the points of its scan."""

import itertools
import logging
import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from wlmc import worlds
from wlmc._jobs import schema, text
from wlmc._jobs.points import SAMPLED_TASKS, Point
from wlmc._physics.model import Model
from wlmc._physics.states import Sector, State
from wlmc._renormalization import tune
from wlmc._sampling.budget import Budget, Resources
from wlmc._sampling.record import Inputs, plain

MAX_POINTS = 10_000
WORLDS = {"heavy_pion": worlds.HEAVY_PION, "physical": worlds.PHYSICAL}

_log = logging.getLogger("wlmc")


def named_world(name: str) -> worlds.World:
    if text.normal_name(name) not in WORLDS:
        raise ValueError(f"unknown world {name!r}{schema.suggestion(name, WORLDS)}")
    return WORLDS[text.normal_name(name)]


@dataclass(frozen=True)
class Job:
    table: schema.JobTable
    budget: Budget | None
    resources: Resources
    points: list[Point]

    @property
    def physics(self) -> Inputs:
        """All that must stay the same within a run folder."""
        return plain(self.table.model_dump(exclude=schema.BUDGET_KEYS | schema.RUNNING_KEYS))


def read_job(path: Path) -> Job:
    try:
        table = schema.validate(text.read_table(path))
        budgets = {key: getattr(table, key) for key in schema.BUDGET_KEYS}
        budget = Budget(**budgets) if table.task in SAMPLED_TASKS else None
        job = Job(table, budget, Resources(table.seed, table.chains, table.threads), _points(table))
        for point in job.points:
            point.check()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return job


def _points(table: schema.JobTable) -> list[Point]:
    lattice = table.model or table.world
    scans: dict[str, list[Any]] = {
        "L": lattice.L if lattice else [],
        "spacing": (table.world and table.world.spacing) or [None],
        "beta": table.beta,
        "a_t": table.a_t,
    }
    for key, values in scans.items():
        if len(set(values)) < len(values):
            raise ValueError(f"{key} lists a value twice: {values}")
    if (count := math.prod(map(len, scans.values()))) > MAX_POINTS:
        raise ValueError(f"the scan has {count} points, and at most {MAX_POINTS} are allowed")

    shared = _shared_inputs(table)
    times = (
        [{"beta": beta, "a_t": a_t} for beta in table.beta for a_t in table.a_t]
        if "states" in shared
        else [{}]
    )
    lattices = [
        _lattice_inputs(table, L, spacing) for L, spacing in itertools.product(scans["L"], scans["spacing"])
    ]
    return [
        Point(plain({"task": table.task, **where, **shared, **when})) for where in lattices for when in times
    ]


def _shared_inputs(table: schema.JobTable) -> Inputs:
    taken = schema.TASKS[table.task][1]
    shared: Inputs = {
        key: getattr(table, key)
        for key in ("levels", "walkers", "projection_time", "deep_state")
        if key in taken
    }
    if "sector" in taken:
        shared["sector"] = asdict(Sector(**table.sector.model_dump()))
    if "states" in taken:
        shared["states"] = []
        for i, state in enumerate(table.states):
            try:
                shared["states"].append(asdict(State(**state.model_dump())))
            except ValueError as error:
                raise ValueError(f"states[{i}]: {error}") from None
    return shared


def _lattice_inputs(table: schema.JobTable, L: int, spacing: float | None) -> Inputs:
    if table.world is None:
        return {"model": asdict(Model(L, **(table.model.model_dump(exclude={"L"}) if table.model else {})))}
    fields = table.world.model_dump(exclude={"L", "spacing", "name"}, exclude_none=True)
    if table.world.name is not None:
        # Either way to fix a channel takes the place of the other.
        rivals = [("dineutron", "singlet_length"), ("deuteron", "triplet_length")]
        cleared: dict[str, Any] = {key: None for pair in rivals if fields.keys() & set(pair) for key in pair}
        world = replace(named_world(table.world.name), **{**cleared, **fields})
    elif "mass" in fields:
        world = worlds.World(**fields)
    else:
        raise ValueError("[world] needs a name, or a mass and the other inputs")
    if table.task == "renormalize":
        return {"world": asdict(world), "L": L, "spacing": spacing}
    model = tune(world, L, spacing, table.threads)
    if model.deeper_trimers:
        _log.warning("at L = %d, C_3B is past its pole: a deeper trimer lies below the triton", L)
    return {"model": asdict(model)}
