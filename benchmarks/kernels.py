"""This benchmark times the kernels, which are the compiled steps of the models, beside Fortran with no step skipped."""

import functools
import os
import statistics
import subprocess
import sys

import numpy as np
from preyscope.engine import Experiment
from preyscope.engine.compiler import Kernel, Program
from preyscope.engine.dynamics import system_for, tangent
from preyscope.engine.dynamics.advance import _return_detecting_program
from preyscope.engine.execution import Plan, compute_tile
from preyscope.engine.symbolic import variable

from . import peers
from .timing import heading, in_turn, one_core, ratio, row, seconds

_LATTICE = {"c": "0.025:6:16", "p": "0.0025:0.5:16"}
JOBS = {
    "`twin-lattice`, ten predators": ("ten", Experiment("twin-lattice", set={"competition": 5}, sweep=_LATTICE)),
    "`twin-lattice`, one predator": (
        "one",
        Experiment("twin-lattice", set={"competition": 5, "scenario": "one-fixed"}, sweep=_LATTICE),
    ),
    "`mutating-prey`, Ricker": (
        "ricker",
        Experiment("mutating-prey", set={"growth": "ricker", "alpha": 1}, sweep={"c": "0:10:64", "p": "0:0.5:32"}),
    ),
    "`mutant-3`, largest exponent": (
        "exponent",
        Experiment("mutant-3", sweep={"c": "0:2:16", "r": "3:4:16"}, measures="lyapunov"),
    ),
}


def _peak_rate() -> float:
    """Return the operations a second that the processor reaches at best, as a yardstick for the kernels.

    They are timed on independent chains of additions and multiplications that stay in registers.
    """
    count = 6
    chains = [variable(f"x{k}") for k in range(count)]
    updates = {}
    for k, x in enumerate(chains):
        updates[x] = functools.reduce(lambda y, _, k=k: y * 0.9999999 if k % 2 else y + 1e-9, range(12), x)
    kernel, steps = Kernel(Program(updates)), 100_000
    best = min(seconds(lambda: kernel({x.detail: 1.0 for x in chains}, 256, steps)) for _ in range(5))
    return 12 * count * 256 * steps / best


def main(rounds: int, only: str) -> None:
    """Print the table for this processor and, on x86-64, again with the code compiled for Haswell (AVX2)."""
    processor = os.environ.get("PREYSCOPE_CPU", "native")
    columns = ("Job", "Fortran, ns a step", "Ours", "Ratio", "Share of peak")
    heading(f"Kernels with nothing skipped, compiled for {processor}", *columns)
    for name, (job, experiment) in JOBS.items():
        steps = sum(experiment.greatest_value(each) for each in ("warmup", "transient", "steps"))
        cells = np.stack(np.meshgrid(*(axis.values for axis in experiment.axes)), -1).reshape(-1, 2)
        sample = cells[:: 7 if len(cells) < 1000 else 5]
        ours = functools.partial(compute_tile, Plan(experiment), 0, Plan(experiment).grid.positions, shortcuts=False)
        theirs = functools.partial(peers.fortran(job, processor), sample)
        ours(), theirs()
        with one_core():
            own, other = in_turn(rounds, functools.partial(seconds, ours), functools.partial(seconds, theirs))
            peak = _peak_rate()
        own, other = [1e9 * t / steps / len(cells) for t in own], [1e9 * t / steps / len(sample) for t in other]
        system = system_for(experiment.shapes[0])
        later = tangent._tangent_program(system) if job == "exponent" else _return_detecting_program(system)
        programs = system.without_predators.program({}), system.program({}), later
        work = sum(x.cost * experiment.greatest_value(n) for x, n in zip(programs, ("warmup", "transient", "steps")))
        share = work / steps / (statistics.median(own) * 1e-9) / peak
        medians = (f"{statistics.median(each):.3g}" for each in (other, own))
        row(name, *medians, ratio(other, own), f"{share:.0%} of {peak / 1e9:.0f} G/s")
    if processor == "native" and os.uname().machine == "x86_64":
        command = [sys.executable, "-m", "benchmarks", "kernels", f"--rounds={rounds}"]
        subprocess.run(command, env={**os.environ, "PREYSCOPE_CPU": "haswell"}, check=True)
