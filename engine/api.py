"""This module computes an experiment from start to end, for the public functions and for the command line.

An experiment is a grid of runs (orbits). A `Plan` orders them and cuts them into tiles, the units of work. An
`Executor` computes the tiles, in this process or in worker processes, and a `RunTable` collects their numbers.

A measure is a quantity that is computed from each run, such as a Lyapunov exponent. `plan.cost` bounds the instructions
in one step of a run.
"""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator

from .errors import InputError, quoted
from .execution import UNWATCHED_TILE_SECONDS, Executor, InProcess, Plan, Pool, Sweep, default_workers
from .experiment import Experiment, Search
from .parameters import Parameter
from .result import Result
from .search import SearchResult, prepared, search
from .storage.table import RunTable

WORKERS = Parameter("workers", "processes that compute", 1, 1, 4096, whole=True)
_WORKER_START_INSTRUCTIONS = 2e9  # This process could execute about this many in the time that a worker takes to start.
_SEARCH_FACTOR = 30  # A search takes about this many times as many runs as its experiment has samples.
_PROGRESS_DELAY_SECONDS = 2
# These bound a worker's own memory. docs/reference/saved-runs.md gives the measurements that they come from.
_WORKER_BASE_BYTES = 150e6
_BYTES_PER_INSTRUCTION = 12


def worker_bytes(plan: Plan | None) -> float:
    """Estimate the most memory that a worker takes. Large models need more, and so does a Lyapunov spectrum."""
    if not plan:
        return _WORKER_BASE_BYTES
    experiment = plan.experiment
    bytes_per_run = max(measure.working_bytes(experiment.setup) for measure in experiment.layout.measures)
    runs_at_once = min(plan.grid.size, plan.most_runs_in_a_tile)
    return _WORKER_BASE_BYTES + _BYTES_PER_INSTRUCTION * plan.cost + bytes_per_run * runs_at_once


def local_executor(workers: object = None, plan: Plan | None = None) -> Executor:
    """Return an executor on this machine for one plan or, with no plan, for any number of plans to come.

    Unless `workers` is given, a plan that would finish before a worker could start is computed in this process.
    """
    if workers is not None:
        return Pool(int(WORKERS.parse(workers)))
    if plan and plan.instructions * (_SEARCH_FACTOR if plan.experiment.search else 1) < _WORKER_START_INSTRUCTIONS:
        return InProcess()
    return Pool(default_workers(worker_bytes(plan)))


def compute(plan: Plan, executor: Executor, report: Callable[[float], None] | None = None) -> RunTable:
    """Compute every tile of the plan and return the table. `report` is called now and then with the share done."""
    result = RunTable(plan.experiment)
    for tile in Sweep(plan, executor, tile_seconds=UNWATCHED_TILE_SECONDS):
        if tile:
            result.add(tile)
        if report:
            report(result.share)
    return result


@contextlib.contextmanager
def _progress_bar(name: str, wanted: bool | None) -> Iterator[Callable[[float], None] | None]:
    """Yield a function that shows the share done on a progress bar, or None if there is to be no bar.

    If `wanted` is None, a bar appears only on a terminal or in a notebook, after a delay, and is removed at the end.
    """
    is_interactive = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (is_interactive if wanted is None else wanted):
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} to go"
    delay = 0 if wanted else _PROGRESS_DELAY_SECONDS
    with tqdm(desc=name, total=100, bar_format=layout, delay=delay, leave=bool(wanted), smoothing=0, miniters=0) as bar:

        def report(share: float) -> None:
            """Move the bar to `share`, the fraction of the work that is done, rounded down to a whole percent."""
            bar.update(math.floor(100 * share) - bar.n)

        yield report


def run(experiment: Experiment, workers: int | None = None, progress: bool | None = None) -> Result:
    """Compute an experiment. By default it uses every processor that this process is allowed, if memory permits.

    A long run shows its progress on a terminal or in a notebook; `progress` turns that on or off anywhere.
    """
    _check_type(experiment, "run")
    if kind := experiment.search:
        raise InputError(f"this experiment is a search; call {kind}(experiment), or replace(search=None) to sample it")
    plan = Plan(experiment)
    with local_executor(workers, plan) as executor, _progress_bar(experiment.model.name, progress) as report:
        return Result(experiment, compute(plan, executor, report))


def sensitivity(experiment: Experiment, workers: int | None = None, progress: bool | None = None) -> SearchResult:
    """Return Sobol's indices of the formula `of`, which say how much of its variance each varied parameter causes."""
    return _search(experiment, Search.SENSITIVITY, workers, progress)


def optimise(experiment: Experiment, workers: int | None = None, progress: bool | None = None) -> SearchResult:
    """Return the varied parameters at which the formula `max` is greatest, or `min` least, and `where` passes."""
    return _search(experiment, Search.OPTIMISE, workers, progress)


def boundary(experiment: Experiment, workers: int | None = None, progress: bool | None = None) -> SearchResult:
    """Return the values of the one varied parameter at which the test `where` changes."""
    return _search(experiment, Search.BOUNDARY, workers, progress)


def fit(experiment: Experiment, workers: int | None = None, progress: bool | None = None) -> SearchResult:
    """Return the varied parameters that best explain the `data`, with their 95% profile intervals and the AIC."""
    return _search(experiment, Search.FIT, workers, progress)


def _search(experiment: Experiment, kind: Search, workers: int | None, progress: bool | None) -> SearchResult:
    """Carry out a search on this machine. `workers` and `progress` mean what they do for `run`."""
    _check_type(experiment, kind)
    experiment = prepared(experiment, kind)
    with local_executor(workers, Plan(experiment)) as executor, _progress_bar(kind, progress) as report:
        return search(experiment, executor, report)


def _check_type(experiment: object, function: str) -> None:
    """Raise `InputError` if a public function was given anything but an experiment."""
    if not isinstance(experiment, Experiment):
        fix = "for a preset use presets.load, and for a file use load"
        raise InputError(f"{function} takes an Experiment, not {quoted(experiment)}; {fix}")
