"""The default number of workers fits within a cgroup's memory limit."""

import functools
import os

import pytest
from preyscope.engine import Experiment, api, execution
from preyscope.engine.execution import Plan


@pytest.fixture
def write(tmp_path, monkeypatch):
    """This fixture stands a folder in for the root of a machine with 64 CPUs, and writes files there."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(64)), raising=False)
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(api, "default_workers", functools.partial(execution.default_workers, root=tmp_path))

    def write(path, text):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize("group", ["slurm/job/step", "slurm/job", ""])
@pytest.mark.parametrize(
    ("line", "file", "unlimited"),
    [
        ("0::", "{}/memory.max", "max"),
        ("0::", "{}/memory.high", "max"),
        ("3:cpu:/\n4:memory:", "memory/{}/memory.limit_in_bytes", 9223372036854771712),
    ],
)
def test_a_limit_on_any_ancestor_bounds_the_default(write, group, line, file, unlimited):
    write("proc/self/cgroup", f"{line}/slurm/job/step")
    write(f"sys/fs/cgroup/{file.format('slurm/other')}", 10**6)
    for limit, workers in [(unlimited, 64), (2 << 30, 12), (10**6, 1)]:
        write(f"sys/fs/cgroup/{file.format(group)}", limit)
        assert api.local_executor().workers == workers
    assert api.local_executor("40").workers == 40


def test_a_large_spectrum_gets_fewer_workers(write):
    write("sys/fs/cgroup/memory.max", 4 << 30)

    def workers(measure):
        experiment = Experiment("mutating-prey", set={"prey": 31}, sweep={"p": "0:0.1:20000"}, measures=measure)
        return api.local_executor(plan=Plan(experiment)).workers

    assert (workers("lyapunov"), workers("spectrum")) == (26, 4)
