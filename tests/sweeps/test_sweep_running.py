"""Back ends, caches, executors and resuming: none of them may change a result."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from symbolic_pop import InputError, Model, load, orbit, stability_map
from symbolic_pop.numeric.sweeps import compiled, grid
from symbolic_pop.report import progress

ROOT = Path(__file__).parents[2]
VARY = ["b=0.5:20:40", "c=0.1:1:40"]
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)


@pytest.fixture
def chunks(monkeypatch):
    """Cut VARY into 16 chunks, list those that are computed, and fail after `limit` of them."""
    monkeypatch.setattr(grid, "_CELLS_IN_A_CHUNK", 100)
    whole = grid.GridSweep.chunk

    class Computed(list):
        limit = None

    computed = Computed()

    def chunk(sweep, place, tick=None):
        if len(computed) == computed.limit:
            computed.limit = None
            computed.clear()
            raise KeyboardInterrupt
        computed.append(place)
        return whole(sweep, place, tick)

    monkeypatch.setattr(grid.GridSweep, "chunk", chunk)
    return computed


@pytest.fixture
def new_process(program):
    """A function that forgets the code that this process has loaded."""
    program("cc")

    def forget():
        compiled._library.cache_clear()
        compiled._loaded.cache_clear()

    forget()
    return forget


def interrupted(chunks, after):
    chunks.clear()
    chunks.limit = after
    with pytest.raises(KeyboardInterrupt):
        stability_map("ricker", VARY)


def test_the_back_ends_agree_bit_for_bit_in_chaos(program):
    program("cc")
    rules = {
        "x": "b*x*exp(-x - y/9)/(1 + y**k) + tanh(y)/50 + min(y, 1/100)",
        "y": "piecewise(x/2, x < 1, log(1 + x)) + (1 - exp(-y))/y/9 + sqrt(z)/9",
        "z": "x",
    }
    model = Model(list(rules), equations=rules, parameters={"b": 5, "k": 0.5})
    plain, quick = (orbit(model, "b=5:90:139", steps=900, backend=b) for b in ("numpy", "compiled"))
    assert "chaos" in plain.outcome
    assert np.array_equal(plain.states, quick.states)
    assert np.array_equal(plain.lyapunov, quick.lyapunov, equal_nan=True)


@pytest.mark.parametrize(
    ("name", "vary"),
    [("allee", ["b=0:4:50", "w2=0:5:50"]), ("cannibalism", ["zeta=0.1:5:9", "mu=0.11:0.9:9"])],
)
def test_the_back_ends_agree_on_maps(program, name, vary):
    program("cc")
    plain, quick = (
        stability_map(name, vary, backend=b).render("csv") for b in ("numpy", "compiled")
    )
    assert plain == quick


def test_compiled_code_is_cached_and_a_wrong_file_never_runs(
    new_process, cache_folder, monkeypatch
):
    builds, build = [], compiled._built
    monkeypatch.setattr(compiled, "_built", lambda *given: builds.append(1) or build(*given))

    def step(rate):
        new_process()
        model = Model(["x"], [[rate]], [[0]])
        return orbit(model, steps=1, exponents=0, backend="compiled").states[1, 0], len(builds)

    assert [step(2), step(2)] == [(2, 1), (2, 1)]
    (doubling,) = (cache_folder / "kernels").iterdir()
    assert step(3) == (3, 2)
    (tripling,) = set((cache_folder / "kernels").iterdir()) - {doubling}
    doubling.write_bytes(tripling.read_bytes())
    assert step(2) == (2, 3)
    doubling.write_bytes(doubling.read_bytes()[:999])
    assert step(2) == (2, 4)
    cache_folder.chmod(0o777)
    assert step(2) == (2, 5)


def test_a_missing_compiler_says_how_to_get_one(new_process, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match="apt install gcc"):
        orbit("ricker", steps=5, backend="compiled")


def test_a_run_resumes_from_its_finished_chunks(chunks, cache_folder):
    expected = stability_map("ricker", VARY).render("csv")
    interrupted(chunks, 5)
    assert stability_map("ricker", VARY).render("csv") == expected
    assert len(chunks) == 11
    assert not list((cache_folder / "resume").iterdir())


def test_damaged_and_misplaced_chunks_are_done_again(chunks, cache_folder):
    expected = stability_map("ricker", VARY).render("csv")
    interrupted(chunks, 6)
    (saved,) = (cache_folder / "resume").iterdir()
    (saved / "0").write_bytes((saved / "5").read_bytes())
    (saved / "1").write_bytes((saved / "1").read_bytes()[:-70])
    assert stability_map("ricker", VARY).render("csv") == expected
    assert len(chunks) == 12


@pytest.mark.parametrize(
    ("model", "vary", "resume"),
    [
        ("ricker", ["b=0.5:21:40", VARY[1]], True),
        ("ricker", VARY[::-1], True),
        ("beverton-holt", VARY, True),
        ("ricker", VARY, False),
    ],
)
def test_another_sweep_uses_none_of_them(chunks, model, vary, resume):
    interrupted(chunks, 5)
    stability_map(model, vary, resume=resume)
    assert len(chunks) == 16


def test_another_value_is_another_plane():
    model = load("lpa")
    keys = {
        grid.Plane.of(model.with_values(c_pa=c), ["b", "mu_a"]).key for c in (0, 1, "1 + 1e-40")
    }
    assert len(keys) == 3


def test_the_command_says_that_it_resumes(cli, chunks):
    command, chunks.limit = ["map", "ricker", "--vary", VARY[0], "--vary", VARY[1]], 4
    run = cli(*command)
    assert run.status == 130 and "the same command resumes" in run.err
    assert "resuming: 4 of 16 chunks" in cli(*command).err


def test_a_failed_write_keeps_the_chunks(cli, chunks):
    if not Path("/dev/full").exists():
        pytest.skip("there is no device that is always full")
    command = ["map", "ricker", "--vary", VARY[0], "--vary", VARY[1], "--format", "csv"]
    assert cli(*command, "-o", "/dev/full").status == 2
    assert "resuming: 16 of 16 chunks" in cli(*command).err


def test_progress_gives_the_time_left(capsys, monkeypatch):
    clock = iter([0, 0.5, 20])
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": clock.__next__}))
    bar = progress.ProgressBar(shown=True)
    bar.begin(100, 0)
    bar.advance(0.625)
    bar.advance(24.375)
    assert capsys.readouterr().err == "[#####...............] 25%, 0:01:00 left\n"


def test_threads(chunks):
    with ThreadPoolExecutor(3) as threads:
        found = stability_map("ricker", VARY, executor=threads)
    assert found.render("csv") == stability_map("ricker", VARY).render("csv")


def test_memory_beyond_the_result_is_flat(tmp_path):
    def beyond(rows):
        tracemalloc.start()
        try:
            stability_map("beverton-holt", [f"b=1.1:9:{rows}", "c=1:2:512"]).save(
                tmp_path / "m.csv"
            )
            return tracemalloc.get_traced_memory()[1] - 12 * rows * 512
        finally:
            tracemalloc.stop()

    beyond(2)
    assert beyond(1024) < 1.2 * beyond(256)


def test_dask_is_optional(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = cli("orbit", "ricker", "--scheduler", "unused")
    assert run.status == 2 and "pip install 'symbolic-pop[dask]'" in run.err


@pytest.mark.slow
def test_processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        found = orbit("lpa", "mu_a=0.1:1:30", steps=500, executor=processes)
    assert found.render("csv") == orbit("lpa", "mu_a=0.1:1:30", steps=500).render("csv")


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows sends no such signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, KILL])
def test_a_stopped_command_resumes(cache_folder, tmp_path, stop):
    command = [sys.executable, "-m", "symbolic_pop", "orbit", "lpa", "--vary", "mu_a=0.1:1:16000"]
    command += ["--steps", "4000", "--keep", "1", "-o", str(tmp_path / "orbits.npz")]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(cache_folder.glob("resume/*/0")):
            time.sleep(0.01)
        process.send_signal(stop)
    assert process.returncode and not (tmp_path / "orbits.npz").exists()
    assert "resuming" in subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stderr
    expected = orbit("lpa", "mu_a=0.1:1:16000", steps=4000, keep=1)
    assert np.array_equal(np.load(tmp_path / "orbits.npz")["lyapunov"], expected.lyapunov)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    vary = ["b=0.5:20:1024", "mu_a=0.01:1:1024"]
    expected = stability_map("lpa", vary)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        killed, advance = [], progress.ProgressBar.advance

        def kill_a_busy_worker(bar, done):
            advance(bar, done)
            busy = {a for a, w in [*cluster.scheduler.workers.items()] if w.processing}
            for nanny in cluster.workers.values():
                if not killed and nanny.worker_address in busy:
                    killed.append(nanny.pid)
                    os.kill(nanny.pid, KILL)

        monkeypatch.setattr(progress.ProgressBar, "advance", kill_a_busy_worker)
        command = ["map", "lpa", "--vary", vary[0], "--vary", vary[1], "-o", tmp_path / "map.npz"]
        assert cli(*command, "--scheduler", cluster.scheduler_address).status == 0
        with distributed.Client(cluster) as client:
            remote = orbit("ricker", "b=2:30:50", steps=500, executor=client)
    assert killed
    for name, array in np.load(tmp_path / "map.npz").items():
        assert np.array_equal(array, {**vars(expected), **expected.varied}[name])
    assert np.array_equal(remote.states, orbit("ricker", "b=2:30:50", steps=500).states)
