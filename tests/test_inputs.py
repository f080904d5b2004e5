import math

import pytest

import wlmc
from wlmc import Model, Sector, State, World
from wlmc.worlds import HEAVY_PION, PHYSICAL

MODEL = Model(2, -7.0, -9.0, 5.0)
ORIGIN = (0, 0, 0)
PAIR = [State([ORIGIN], [ORIGIN])]


def worm(model=MODEL, states=PAIR, beta=1.0, **options):
    return wlmc.worm.matrix_elements(model, states, beta, **{"sweeps": 10, **options})


def walkers(model=MODEL, sector=None, **options):
    return wlmc.projector.ground_state(model, sector or Sector(2, 2), sweeps=1, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Model(1), "L must be a whole number from 2 to 1024"),
        (lambda: Model(10**30), "L must"),
        (lambda: Model(2.5), "L must"),
        (lambda: Model(True), "L must"),
        (lambda: Model(2, math.nan), "c_singlet must be a finite number"),
        (lambda: Model(2, c_3b="5"), "c_3b"),
        (lambda: Model(2, c_3b=10**400), "c_3b"),
        (lambda: State([ORIGIN, ORIGIN]), "Pauli"),
        (lambda: State(n_up=ORIGIN), "n_up"),
        (lambda: State(p_up=[(0, -1, 0)]), "p_up"),
        (lambda: State(), "1 to 16 nucleons"),
        (lambda: State([(k, 0, 0) for k in range(17)]), "1 to 16 nucleons"),
        (lambda: Sector(2, 1, s_z=0), "s_z"),
        (lambda: Sector(2, 1, momentum=(1, 0)), "momentum"),
        (lambda: worm(states=[*PAIR, State([ORIGIN], p_up=[ORIGIN])]), "share one sector"),
        (lambda: worm(states=[State([(2, 0, 0)])]), "run from 0 to 1"),
        (lambda: worm(states=PAIR[0]), "list of wlmc.State"),
        (lambda: worm(states=65 * PAIR), "1 to 64"),
        (lambda: worm(model=None), "model must be a wlmc.Model"),
        (lambda: worm(a_t=0.2), "stay weight"),
        (lambda: worm(a_t=-0.1), "a_t"),
        (lambda: worm(a_t=0.03), "not a multiple"),
        (lambda: worm(a_t=1e-300), "continuous time"),
        (lambda: worm(beta=math.nan), "beta"),
        (lambda: worm(beta=0), "beta"),
        (lambda: worm(beta=1e9), "at most 500"),
        (lambda: worm(seconds=1), "exactly one budget"),
        (lambda: worm(sweeps=None), "exactly one budget"),
        (lambda: worm(sweeps=0), "sweeps"),
        (lambda: worm(seed=-1), "seed"),
        (lambda: worm(chains=10**6), "chains"),
        (lambda: worm(threads=0), "threads"),
        (lambda: walkers(sector=Sector(3, 1)), "worm.*exact"),
        (lambda: walkers(sector=Sector(2, 0, s_z=1)), "worm.*exact"),
        (lambda: walkers(sector=Sector(2, 1, momentum=(1, 0, 0))), "zero momentum"),
        (lambda: walkers(Model(200)), "2 to 128"),
        (lambda: walkers(Model(8, deeper_trimers=1)), "deeper trimer.*deep_state"),
        (lambda: wlmc.exact.energies(Model(16), Sector(2, 2)), "GB.*projector"),
        (lambda: wlmc.exact.energies(Model(1024), Sector(8, 8)), "GB.*projector"),
        (lambda: wlmc.exact.energies(MODEL, Sector(9, 0, 4.5)), "no states"),
        (lambda: wlmc.exact.energies(MODEL, Sector(2, 0, 1)), "no states at the momentum"),
        (lambda: wlmc.exact.energies(MODEL, Sector(2, 2), levels=0), "levels"),
        (lambda: wlmc.exact.matrix_elements(Model(2, -400), PAIR, 2.0), "too large for a float"),
        (lambda: wlmc.renormalize(PHYSICAL, 8), "spacing"),
        (lambda: wlmc.renormalize(HEAVY_PION, 8, spacing=1.0), "spacing"),
        (lambda: wlmc.renormalize(HEAVY_PION, 96), "at most 64"),
        (lambda: wlmc.renormalize("physical", 8), "world"),
        (lambda: World(mass=939, deuteron=-2.2), "dineutron"),
        (lambda: World(mass=939, deuteron=2.2, singlet_length=-20), "negative"),
        (
            lambda: wlmc.renormalize(World(mass=939, deuteron=-2.2, singlet_length=-20, triton=-1), 8, 1),
            "threshold",
        ),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_memory_limit_can_be_set(monkeypatch):
    monkeypatch.setenv("WLMC_MEMORY_GB", "0.01")
    with pytest.raises(ValueError, match="WLMC_MEMORY_GB"):
        wlmc.exact.energies(Model(4), Sector(2, 2))


def test_a_sector_defaults_to_the_least_spin_at_rest():
    assert (Sector(2, 1).s_z, Sector(2, 2).s_z, Sector(2, 2).momentum) == (0.5, 0, ORIGIN)
