"""Computing an experiment from start to end."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator

from .errors import InputError, quoted
from .execution import BATCH_PATIENCE, Executor, InProcess, Plan, Pool, Sweep, default_workers
from .experiment import Experiment
from .parameters import PROTOCOL, Parameter
from .result import Result
from .storage.table import RunTable

WORKERS = Parameter("workers", "processes that compute", 1, 1, 4096, whole=True)
# In instructions: about what a process computes while another starts, and what any run costs beside its steps.
_WORTH_A_PROCESS, _OVERHEAD_OF_A_RUN = 2e9, 20_000
_SECONDS_WORTH_A_BAR = 2
# These bound a worker's own memory. docs/long-runs.md gives the measurements that they come from.
_BYTES_OF_A_WORKER, _BYTES_OF_AN_INSTRUCTION = 150e6, 12


def worker_bytes(plan: Plan | None) -> float:
    """Estimate the most memory that a worker takes. Large models need more, and so does a Lyapunov spectrum."""
    if not plan:
        return _BYTES_OF_A_WORKER
    experiment = plan.experiment
    for_each_run = max(measure.working_bytes(experiment.setup) for measure in experiment.layout.measures)
    runs_at_once = min(plan.grid.size, plan.most_runs_in_a_tile)
    return _BYTES_OF_A_WORKER + _BYTES_OF_AN_INSTRUCTION * plan.cost + for_each_run * runs_at_once


def local_executor(workers: object = None, plan: Plan | None = None) -> Executor:
    """Return the executor for one plan or, with no plan, for any number of them to come."""
    if workers is not None:
        return Pool(int(WORKERS.parse(workers)))
    if plan:
        steps = sum(map(plan.experiment.most, PROTOCOL))
        beside = _OVERHEAD_OF_A_RUN + sum(measure.cost for measure in plan.experiment.layout.measures)
        if plan.grid.size * (plan.cost * steps + beside) < _WORTH_A_PROCESS:
            return InProcess()
    return Pool(default_workers(worker_bytes(plan)))


def compute(plan: Plan, executor: Executor, report: Callable[[float], None] | None = None) -> RunTable:
    """`report` is told, now and then, the share that is done."""
    result = RunTable(plan.experiment)
    for tile in Sweep(plan, executor, patience=BATCH_PATIENCE):
        if tile:
            result.add(tile)
        if report:
            report(result.share)
    return result


@contextlib.contextmanager
def _progress_bar(name: str, wanted: bool | None) -> Iterator[Callable[[float], None] | None]:
    is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not (is_watched if wanted is None else wanted):
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}, {remaining} to go"
    delay = 0 if wanted else _SECONDS_WORTH_A_BAR
    with tqdm(desc=name, total=100, bar_format=layout, delay=delay, leave=bool(wanted), smoothing=0, miniters=0) as bar:

        def report(share: float) -> None:
            bar.update(math.floor(100 * share) - bar.n)

        yield report


def run(experiment: Experiment, workers: int | None = None, progress: bool | None = None) -> Result:
    """Compute an experiment. By default it uses every processor that this process is allowed, if memory permits.

    A long run shows its progress on a terminal or in a notebook; `progress` turns that on or off anywhere.
    """
    if not isinstance(experiment, Experiment):
        fix = "for a preset use presets.load, and for a file use load"
        raise InputError(f"run takes an Experiment, not {quoted(experiment)}; {fix}")
    plan = Plan(experiment)
    with local_executor(workers, plan) as executor, _progress_bar(experiment.model.name, progress) as report:
        return Result(experiment, compute(plan, executor, report))
