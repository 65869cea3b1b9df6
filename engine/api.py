from concurrent.futures import Executor

from .experiment import Experiment
from .parameters import Parameter
from .result import Result
from .sweep import InProcess, Pool, Sweep, usable_cpus

WORKERS = Parameter("workers", "processes that compute", 1, 1, 4096, whole=True)
_WORTH_A_PROCESS = 2e9  # instructions: about what one computes while another starts
BATCH_PATIENCE = 0.4  # seconds for a tile when nobody is watching a picture fill in


def local_executor(experiment: Experiment, workers: int | None = None) -> Executor:
    if workers is None:
        steps = sum(experiment.most(name) for name in ("warmup", "transient", "steps"))
        cost = max(system.program({}).cost for system in experiment.systems)
        if experiment.grid.size * (cost * steps + 20_000) < _WORTH_A_PROCESS:
            return InProcess()
    return Pool(usable_cpus() if workers is None else int(WORKERS.parse(workers)))


def run(experiment: Experiment, workers: int | None = None) -> Result:
    """Compute an experiment. By default it uses every processor that this process is allowed."""
    result = Result(experiment)
    with local_executor(experiment, workers) as executor:
        for tile in Sweep(experiment, executor, patience=BATCH_PATIENCE):
            if tile:
                result.add(tile)
    return result
