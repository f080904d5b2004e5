"""Results in Python: files, merging, checkpoints, interruption and other processes."""

import contextlib
import multiprocessing
import os
import pickle
import pty
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import polars as pl
import pytest
from support import ROOT, assert_agrees, command

import wlmc
from wlmc.reproduce import _paper

MODEL, STATES = _paper.MODELS[2], _paper.DINEUTRON.states[:2]


def worm(seed=1, **options):
    return wlmc.worm.matrix_elements(MODEL, STATES, 0.4, seed=seed, **{"sweeps": 3000, **options})


def walkers(seed=1, **options):
    return wlmc.projector.ground_state(MODEL, wlmc.Sector(2, 1), sweeps=200, chains=2, seed=seed, **options)


@pytest.mark.parametrize("sampler", [worm, walkers])
def test_saving_loading_and_pickling(tmp_path, sampler):
    found = sampler(seed=2**64 - 1)
    wlmc.save(found, tmp_path / "result.parquet")
    pl.read_parquet(tmp_path / "result.parquet").reverse().write_parquet(tmp_path / "rewritten.parquet")
    for copy in (*map(wlmc.load, tmp_path.iterdir()), pickle.loads(pickle.dumps(found))):
        assert (copy._rows(), copy.seed, copy.model, str(copy)) == (
            found._rows(),
            2**64 - 1,
            MODEL,
            str(found),
        )


def test_files_that_cannot_be_loaded_say_why(tmp_path):
    path = tmp_path / "result.parquet"
    wlmc.save(worm(), path)
    table = pl.read_parquet(path)
    for changed, reason in (
        (table.head(9), "9 bins"),
        (table.with_columns(format_version=99), "newer"),
        (table.drop("vacuum"), "lost"),
    ):
        changed.write_parquet(path)
        with pytest.raises(ValueError, match=reason):
            wlmc.load(path)
    path.write_bytes(b"not parquet")
    with pytest.raises(ValueError, match="damaged"):
        wlmc.load(path)


def test_merging_runs_that_tuned_differently():
    parts = [walkers(seed=1), walkers(seed=2, walkers=300, projection_time=3.0)]
    merged = wlmc.merge(parts)
    assert merged.diagnostics.sweeps == 800
    assert_agrees(
        merged.energy, wlmc.exact.energies(MODEL, wlmc.Sector(2, 1))[0], min(p.energy.error for p in parts)
    )
    with pytest.raises(ValueError, match="beta"):
        wlmc.merge([worm(), wlmc.worm.matrix_elements(MODEL, STATES, 0.5, sweeps=3000, seed=2)])


def test_a_checkpoint_keeps_a_drawn_seed_and_refuses_another_problem(tmp_path):
    first = worm(seed=None, checkpoint=tmp_path)
    longer = worm(seed=None, sweeps=7001, checkpoint=tmp_path)
    assert np.array_equal(longer.mean, worm(seed=first.seed, sweeps=7001).mean)
    with pytest.raises(ValueError, match="a_t"):
        worm(a_t=0.01, checkpoint=tmp_path)


def test_ctrl_c_leaves_the_work_within_reach(tmp_path):
    def interrupt():
        while not any(tmp_path.glob("*.ckpt")):
            threading.Event().wait(0.02)
        signal.raise_signal(signal.SIGINT)

    # A job started in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(wlmc.Interrupted) as caught:
        worm(sweeps=10**7, checkpoint=tmp_path)
    assert_agrees(caught.value.result, wlmc.exact.matrix_elements(MODEL, STATES, 0.4), 0.05)


def in_a_child(path):
    wlmc.save(worm(), path)
    return wlmc.load(path), wlmc.exact.energies(wlmc.Model(3, -7, -9, 5), wlmc.Sector(2, 1))


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_calls_from_multiprocessing(tmp_path, method):
    ours, energy = in_a_child(tmp_path / "parent.parquet")
    with multiprocessing.get_context(method).Pool(1) as pool:
        theirs, their_energy = pool.apply_async(in_a_child, [tmp_path / "child.parquet"]).get(timeout=100)
    assert np.array_equal(theirs.mean, ours.mean)
    assert their_energy == pytest.approx(energy)


def test_a_terminal_gets_a_progress_bar():
    leader, follower = pty.openpty()
    program = (
        "import wlmc; wlmc.worm.matrix_elements(wlmc.Model(2), [wlmc.State([(0, 0, 0)])], 1, seconds=1.2)"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", program], stderr=follower, env=os.environ | {"TERM": "xterm"}
    )
    os.close(follower)
    shown = b""
    with contextlib.suppress(OSError):  # the terminal closes with the program
        while chunk := os.read(leader, 4096):
            shown += chunk
    assert process.wait() == 0
    assert b"sampling" in shown


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "data" / "formats").glob("*/*/")), ids=lambda p: f"{p.parent.name}/{p.name}"
)
def test_every_released_format_still_opens_and_resumes(tmp_path, folder):
    stored = wlmc.load(folder / "points" / "0000" / "bins.parquet")
    table = pl.read_parquet(folder / "results.parquet")
    assert [row.value for row in stored._rows()] == pytest.approx(
        table["value"].to_list(), rel=1e-9, abs=1e-12
    )

    shutil.copytree(folder, tmp_path / "run")
    job = tmp_path / "run" / "job.toml"
    job.write_text(job.read_text().replace("sweeps = ", "sweeps = 1"))
    assert "damaged" not in command("run", job, "--out", tmp_path / "run").stderr
    longer = wlmc.load(tmp_path / "run" / "points" / "0000" / "bins.parquet")
    assert longer.diagnostics.sweeps > stored.diagnostics.sweeps
    assert longer.diagnostics.seconds > stored.diagnostics.seconds
    before, after = stored._headline(), longer._headline()
    assert_agrees(before, after.mean, np.inf)
    assert np.all(after.error < before.error)
