"""Saved runs and clusters, with real processes."""

import json
import os
import resource
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import COMMAND, preyscope, wait_for
from preyscope.engine import Experiment
from preyscope.engine.execution import InProcess
from preyscope.engine.jobs.job import Job
from preyscope.engine.storage.export import save_csv
from preyscope.engine.storage.saved_run import SavedRun
from preyscope.engine.storage.table import RunTable

from benchmarks.terminal import Terminal

pytestmark = pytest.mark.slow

SWEEP = ["--model=henon", "--sweep=a=1.2:1.4:1500", "--steps=2e6", "--measure=lyapunov"]


@pytest.fixture(scope="module")
def unbroken():
    return preyscope("run", *SWEEP, "--no-save", "--csv=-").stdout


def start(*words, **options):
    return subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def tiles(folder="saved"):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("tiles/*.tile")}


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)])
def test_resume_finishes_only_what_is_missing(unbroken, how, status):
    def heed_interrupts():  # a shell starts its background jobs, these tests perhaps, with SIGINT ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    words = ["run", *SWEEP, "--out=saved", "--workers=1", "--csv=out.csv"]
    process = start(*words, start_new_session=True, preexec_fn=heed_interrupts)
    wait_for(tiles)
    os.killpg(process.pid, how)
    _, err = process.communicate()
    before = tiles()
    assert process.returncode == status and "Traceback" not in err and not Path("out.csv").exists()
    assert json.loads(preyscope("runs", "--json").stdout)[0]["state"] == "stopped"
    assert "--partial" in preyscope("export", "saved", "--csv=-").stderr
    assert preyscope("resume", "saved", "--csv=-").stdout == unbroken
    assert before.items() < tiles().items()


def test_a_killed_worker_costs_nothing(unbroken):
    process = start("run", *SWEEP, "--out=saved", "--workers=2", "--csv=-")
    wait_for(tiles)
    psutil.Process(process.pid).children()[0].kill()
    assert process.communicate()[0] == unbroken


def test_a_full_disk_stops_it_clearly(unbroken):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1200, 1200))

    careful = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}  # Python would leave a module's cache cut short
    stopped = preyscope("run", *SWEEP, "--out=saved", "--csv=-", preexec_fn=little_room, env=careful)
    assert stopped.returncode == 1 and "make room" in stopped.stderr and "resume" in stopped.stderr
    assert preyscope("resume", "saved", "--csv=-").stdout == unbroken


def test_two_processes_on_one_run_then_damage_and_other_numerics(unbroken):
    both = [start("run", *SWEEP, "--out=saved", "--workers=1", "--csv=-") for _ in "ab"]
    assert [process.communicate()[0] for process in both] == [unbroken] * 2

    flipped, cut, *_ = sorted(tiles(), key=lambda path: path.stat().st_size)
    flipped.write_bytes(flipped.read_bytes()[:-1] + bytes([flipped.read_bytes()[-1] ^ 1]))
    cut.write_bytes(cut.read_bytes()[:20])
    resumed = preyscope("resume", "saved", "--csv=-")
    assert resumed.stdout == unbroken and "2 damaged" in resumed.stderr

    record = Path("saved/run.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"numerics": "0"}))
    assert preyscope("resume", "saved", "--csv=-").stdout == unbroken  # whole, so nothing is mixed
    next(iter(tiles())).unlink()
    refused = preyscope("resume", "saved", "--csv=-")
    assert refused.returncode == 1 and "other numerics" in refused.stderr

    assert "different experiment" in preyscope("run", *SWEEP, "--set=b=0.2", "--out=saved").stderr
    Path("saved/notes.txt").touch()
    assert preyscope("runs", "--delete", "saved").returncode == 0
    assert [path.name for path in Path("saved").iterdir()] == ["notes.txt"] and SavedRun.all() == []


def test_a_detached_run_outlives_its_session(unbroken):
    process = start("run", *SWEEP, "--detach", "--csv=out.csv", start_new_session=True)
    name = process.communicate()[0].strip()
    with pytest.raises(ProcessLookupError):  # nothing is left for a hangup to reach
        os.killpg(process.pid, signal.SIGHUP)
    wait_for(Path("out.csv.toml").exists)
    assert Path("out.csv").read_text() == unbroken == preyscope("export", name, "--csv=-").stdout


def test_a_run_that_turns_out_long_is_saved_with_its_early_tiles():
    result = RunTable(Experiment("henon", sweep={"a": "1:1.4:300"}, measures="mean"))
    with InProcess() as executor:
        job = Job(result, executor, tile_seconds=1e-9, save_over=0)
        list(job)
    (saved,) = SavedRun.all()
    save_csv(result, Path("out.csv"))
    assert saved.state == "done" and preyscope("export", saved.name, "--csv=-").stdout == Path("out.csv").read_text()


@pytest.fixture
def cluster():
    """A scheduler on loopback, and a way to start workers."""
    processes = []

    def dask(*words, prelude=""):
        script = f"{prelude}\nfrom dask.__main__ import main; main()"
        options = [
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
            "--scheduler-file=dask.json",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen([sys.executable, "-c", script, *words, *options], **quiet))
        return processes[-1]

    dask("scheduler", "--port=0")
    wait_for(Path("dask.json").exists)

    def worker(prelude=""):
        return dask("worker", "--nthreads=1", "--no-nanny", prelude=prelude)

    worker.scheduler = processes[0]
    yield worker
    for process in processes:
        process.kill()
        process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_bytes(unbroken, cluster):
    doomed, _ = cluster(), cluster()
    process = start("run", *SWEEP, "--scheduler=dask.json", "--out=saved", "--csv=-")
    wait_for(lambda: len(tiles()) >= 3)
    doomed.kill()
    assert SavedRun(Path("saved")).share < 1
    assert process.communicate(timeout=100)[0] == unbroken


def test_an_adaptive_cluster_starts_from_no_workers_and_replaces_those_that_retire(unbroken):
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, threads_per_worker=1, **loopback) as local:
        local.adapt(minimum=0, maximum=1, interval="100ms", wait_count=1000)
        with start("run", *SWEEP, f"--scheduler={local.scheduler_address}", "--out=saved", "--csv=-") as process:
            try:
                wait_for(tiles)
                first = set(local.scheduler.workers)
                local.scale(0)
                wait_for(lambda: not first & set(local.scheduler.workers))
                assert SavedRun(Path("saved")).share < 1
                assert process.communicate(timeout=100)[0] == unbroken
            finally:
                process.kill()


def test_the_app_waits_for_a_cluster_and_computes_on_it(cluster):
    with Terminal(["open", "--model=henon", "--scheduler=dask.json"]) as terminal:
        terminal.wait_for("waiting for Dask workers")
        cluster()
        terminal.wait_for("100%")
        assert not psutil.Process(terminal.process.pid).children()
        terminal.send("q")
        wait_for(lambda: terminal.read(0.05) is not None and terminal.process.poll() == 0, 10)


def test_a_scheduler_that_is_lost_is_one_line(cluster):
    cluster()
    process = start("run", *SWEEP, "--scheduler=dask.json", "--out=saved", "--csv=-")
    wait_for(tiles)
    cluster.scheduler.kill()
    _, err = process.communicate(timeout=100)
    assert process.returncode == 1 and "Traceback" not in err and "restart it" in err.splitlines()[-1]


def test_a_tile_that_kills_its_workers_is_not_blamed_on_versions(cluster):
    for _ in range(4):
        cluster("import os, preyscope.engine.execution.tile as t; t.compute_tile = lambda *a, **k: os._exit(1)")
    done = preyscope("run", "--model=henon", "--scheduler=dask.json")
    assert done.returncode == 1 and "every Dask worker that took one tile died" in done.stderr
    assert "allowed-failures" in done.stderr


def test_with_no_workers_nothing_waits_in_silence(cluster):
    assert "no workers" in preyscope("run", *SWEEP, "--scheduler=dask.json", "--estimate").stdout
    with start("verify", "--scheduler=dask.json") as process:
        said = process.stderr.readline()
        process.kill()
    assert "waiting for Dask workers" in said


def test_a_worker_on_another_version_is_named(cluster):
    cluster("import preyscope.engine.execution.executors.cluster as c; c.NUMERICS = 0")
    done = preyscope("run", *SWEEP, "--scheduler=dask.json")
    assert done.returncode == 1 and "install the same" in done.stderr and done.stderr.count("\n") <= 2


def test_a_scheduler_that_is_gone_or_a_missing_extra(tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        done = preyscope("run", *SWEEP, f"--scheduler=tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert done.returncode == 1 and "check the address" in done.stderr and done.stderr.count("\n") == 1
    (tmp_path / "distributed.py").write_text("raise ImportError")
    done = preyscope("run", *SWEEP, "--scheduler=dask.json", env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert done.returncode == 1 and "[cluster]" in done.stderr


def test_a_noisy_run_resumes_to_the_same_bytes(cli):
    whole = cli("run --model noisy-ricker --sweep a=1:4:40 --set replicates=3 --measure mean --out kept --csv -")[1]
    min(Path("kept/tiles").iterdir()).unlink()
    assert cli("resume kept --csv -")[1] == whole and len(set(whole.splitlines())) == 41
