"""This benchmark times our whole command beside other programs (the peers), on one core, at the papers' step counts."""

import functools
import statistics
import tempfile
from dataclasses import dataclass

import numpy as np

from . import peers
from .timing import command, heading, in_turn, one_core, ratio, row, seconds

_LEAST_AGREEMENT = 0.85  # Some cells may disagree, as survival in a fragmented border depends on the last bit.


@dataclass(frozen=True)
class Job:
    """A job is a sweep of two parameters, with the column in which the peers must agree with us within `tolerance`."""

    name: str
    options: str
    axes: dict[str, str]
    column: str
    tolerance: float
    sample: int  # A peer computes only this many of the cells.
    peers: dict[str, peers.Peer]

    @property
    def words(self) -> str:
        """These are the job's options for `preyscope run`."""
        return " ".join([self.options, *(f"--sweep={name}={text}" for name, text in self.axes.items())])


_LATTICE = "--model=twin-lattice --set=competition=5 --measure=survival,total"
_LATTICE_PLANE = {"c": "0.025:6:120", "p": "0.0025:0.5:50"}
_EXPONENT = {"Fortran": peers.fortran("exponent"), "Fortran, rescaling every 8 steps": peers.fortran("exponent8")}
_REGIME = {"Fortran": peers.fortran("regime"), "Fortran, rescaling every 8 steps": peers.fortran("regime8")}
_SPECTRUM = {f"pynamicalsys, {method}": peers.pynamicalsys_spectrum(method) for method in ("QR", "ER")}
JOBS = [
    Job("`twin-lattice`, ten mutating predators", _LATTICE, _LATTICE_PLANE, "predator_total", 0.01, 100,
        {"Fortran": peers.fortran("ten")}),
    Job("`twin-lattice`, one fixed predator", f"{_LATTICE} --set=scenario=one-fixed",
        {"c": "0.025:6:240", "p": "0.0025:0.5:100"}, "predator_total", 0.01, 400, {"Fortran": peers.fortran("one")}),
    Job("`mutating-prey`, Ricker, alpha = 1", "--model=mutating-prey --set=growth=ricker --set=alpha=1 --measure=total",
        {"c": "0:10:400", "p": "0:0.5:200"}, "predator_total", 0.02, 1500, {"Fortran": peers.fortran("ricker")}),
    Job("`mutant-3`, largest exponent", "--model=mutant-3 --measure=lyapunov", {"c": "0:2:200", "r": "3:4:150"},
        "lyapunov", 0.003, 100, _EXPONENT),
    Job("`mutant-3`, regime map", "--model=mutant-3 --measure=regime", {"c": "0:10:600", "r": "0:5:300"},
        "regime", 0, 100, _REGIME),
    Job("`mutant-3`, spectrum of chaotic cells", "--model=mutant-3 --measure=spectrum",
        {"c": "0.07:0.09:64", "r": "3.85:3.87:128"}, "lyapunov_2", 0.003, 4, _SPECTRUM),
    Job("`mutant-3`, bifurcation diagram", "--model=mutant-3 --measure=orbit --variables=x --steps=1000",
        {"c": "0.65", "r": "3:3.9:10000"}, "x", 0.02, 100, {"pynamicalsys": peers.pynamicalsys_bifurcation}),
    Job("`community`, 200 x 200", "--model=community --set=prey=200 --set=predators=200 --set=replicates=1",
        {"max_c": "0:14:71", "max_r": "0:10:51"}, "predator_survival", 0.011, 30, {"numpy": peers.numpy_community}),
]  # fmt: skip


def even_sample(grid: np.ndarray, count: int) -> np.ndarray:
    """Return the flat indices of `count` cells that are spread evenly over a plane, on a Fibonacci lattice."""
    along = np.arange(count) + 0.5
    places = along * 0.6180339887 % 1 * grid.shape[0], along / count * grid.shape[1]
    return np.ravel_multi_index(tuple(place.astype(int) for place in places), grid.shape[:2])


def _ours(job: Job, path: str) -> tuple[np.ndarray, np.ndarray]:
    """Run a job, and return its grid of parameters [first axis, second axis, 2] and our answer for each cell."""
    command(f"{job.words} --npz={path}", workers=2)
    with np.load(path) as arrays:
        grid, answers = (
            np.stack(np.meshgrid(*(arrays[name] for name in job.axes), indexing="ij"), -1),
            arrays[job.column],
        )
    if job.column == "regime":
        answers = np.select([answers == x for x in ("extinct", "fixed", "periodic", "quasiperiodic")], range(4), 4)
    return grid, answers.reshape(grid[..., 0].size, -1).max(axis=1)


def main(rounds: int, only: str) -> None:
    """Check that the peers agree with us, and print the table, for the jobs that have `only` in their name."""
    heading("Beside the peers, per core", "Job", "Cells", "Peer", "Agree", "Peer, ms a cell", "Ours", "Ratio")
    for job in (job for job in JOBS if only in job.name):
        with tempfile.TemporaryDirectory() as folder:
            grid, ours = _ours(job, f"{folder}/out.npz")
            chosen = even_sample(grid, job.sample)
            cells = grid.reshape(-1, 2)[chosen]
            agreement = [np.isclose(peer(cells), ours[chosen], 0, job.tolerance).mean() for peer in job.peers.values()]
            if min(agreement) < _LEAST_AGREEMENT:
                raise SystemExit(f"{job.name}: only {min(agreement):.0%} of the sampled cells agree")
            timers = [functools.partial(seconds, functools.partial(peer, cells)) for peer in job.peers.values()]
            with one_core():
                whole = functools.partial(command, f"{job.words} --npz={folder}/out.npz")
                own, *others = in_turn(rounds, lambda whole=whole: whole().seconds, *timers)
        own = [each / len(ours) for each in own]
        for name, share, times in zip(job.peers, agreement, others):
            times = [each / job.sample for each in times]
            medians = (f"{1000 * statistics.median(each):.3g}" for each in (times, own))
            row(job.name, f"{len(ours):,}", name, f"{share:.0%}", *medians, ratio(times, own))
