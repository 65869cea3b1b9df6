import os
import signal
import subprocess
import sys
import threading

import psutil
import pytest
from helpers import assert_same_bits, in_tiles, wait_for
from preyscope.engine import Experiment, PreyscopeError
from preyscope.engine.execution import InProcess, Plan, Pool, Sweep, usable_cpus
from preyscope.engine.storage.table import RunTable

ENDLESS = Experiment("henon", set={"steps": 1e12}, measures="lyapunov")


@pytest.mark.parametrize("executor", [lambda: Pool(1), InProcess])
def test_cancelling_frees_a_worker_in_mid_kernel(executor):
    with executor() as workers:
        sweep = Sweep(Plan(ENDLESS), workers)
        threading.Timer(1.5, sweep.cancel).start()
        assert not any(sweep)
        assert workers.submit(int, "7").result(timeout=30) == 7


def test_a_killed_worker_is_replaced():
    experiment = Experiment("henon", set={"steps": 1e6}, sweep={"a": "1.3:1.4:300"}, measures="lyapunov")
    result = RunTable(experiment)
    with Pool(1) as pool:
        first = pool.submit(os.getpid).result()
        for tile in filter(None, Sweep(Plan(experiment), pool)):
            if not result.done:
                os.kill(first, signal.SIGKILL)
            result.add(tile)
        assert pool.submit(os.getpid).result() != first
    assert_same_bits(result, in_tiles(experiment))


def test_a_dying_workers_own_words_are_passed_on():
    with Pool(1) as pool, pytest.raises(PreyscopeError, match="died 3 times on one tile: no such library"):
        pool.submit(exec, "import os; os.write(2, b'first\\nno such library\\n'); os._exit(1)").result()


def test_workers_run_at_low_priority():
    with Pool(1) as pool:
        assert pool.submit(os.nice, 0).result() == min(19, os.nice(0) + 10)


def test_cpu_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)

    def write(path, text):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
        return usable_cpus(tmp_path)

    assert write("proc/self/cgroup", "0::/user/job\n") == 64
    assert write("sys/fs/cgroup/user/job/cpu.max", "max 100000\n") == 64
    assert write("sys/fs/cgroup/user/cpu.max", "1150000 100000\n") == 12
    write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n")
    assert write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "800000\n") == 8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert usable_cpus(tmp_path) == 3


def test_the_engine_never_imports_the_ui():
    script = """
import importlib, pkgutil, sys, preyscope.engine as engine, preyscope.presets
for module in pkgutil.walk_packages(engine.__path__, "preyscope.engine."):
    importlib.import_module(module.name)
engine.run(engine.Experiment("henon")).to_csv("out.csv")
print([name for name in ("textual", "rich", "plotext", "preyscope.tui") if name in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_script_needs_no_main_guard_and_its_workers_end_with_it():
    script = """
import os, time
from preyscope.engine.execution import InProcess, Sweep, Pool
pool = Pool(1)
print(pool.submit(os.getpid).result(), flush=True)
pool.submit(time.sleep, 100).result()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
    wait_for(lambda: not psutil.pid_exists(worker) or psutil.Process(worker).status() == "zombie", 10)


def test_a_sweep_over_many_sizes_starts_with_a_few_and_says_what_compiling_will_take():
    experiment = Experiment(
        "mutating-prey", set={"warmup": 1, "transient": 1, "steps": 1}, sweep={"prey": "1:2000:2000"}
    )
    with InProcess() as executor:
        assert len(next(filter(None, Sweep(Plan(experiment), executor))).cells) <= 8
    assert "2,000 sizes" in next(experiment.warnings())
