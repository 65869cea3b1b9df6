"""Computing an experiment from start to end."""

from .errors import InputError, quoted
from .experiment import Experiment
from .parameters import PROTOCOL, Parameter
from .plan import Plan
from .result import Result
from .sweep import BATCH_PATIENCE, Executor, InProcess, Pool, Sweep, usable_cpus

WORKERS = Parameter("workers", "processes that compute", 1, 1, 4096, whole=True)
# In instructions: about what a process computes while another starts, and what any run costs beside its steps.
_WORTH_A_PROCESS, _OVERHEAD_OF_A_RUN = 2e9, 20_000


def local_executor(workers: object = None, plan: Plan | None = None) -> Executor:
    """For one plan, or for any number to come."""
    if workers is not None:
        return Pool(int(WORKERS.parse(workers)))
    if plan:
        steps = sum(map(plan.experiment.most, PROTOCOL))
        if plan.grid.size * (plan.cost * steps + _OVERHEAD_OF_A_RUN) < _WORTH_A_PROCESS:
            return InProcess()
    return Pool(usable_cpus())


def compute(plan: Plan, executor: Executor) -> Result:
    result = Result(plan.experiment)
    for tile in Sweep(plan, executor, patience=BATCH_PATIENCE):
        if tile:
            result.add(tile)
    return result


def run(experiment: Experiment, workers: int | None = None) -> Result:
    """Compute an experiment. By default it uses every processor that this process is allowed."""
    if not isinstance(experiment, Experiment):
        fix = "for a preset use presets.load, and for a file use load"
        raise InputError(f"run takes an Experiment, not {quoted(experiment)}; {fix}")
    plan = Plan(experiment)
    with local_executor(workers, plan) as executor:
        return compute(plan, executor)
