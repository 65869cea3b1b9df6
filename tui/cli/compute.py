"""run, resume and export."""

import shlex
import sys
from argparse import Namespace

from ...engine import InputError, PreyscopeError, Result
from ...engine.api import WORKERS
from ...engine.folders import typed_path
from ...engine.job import Job
from ...engine.plan import Plan
from ...engine.storage.csv import write_csv
from ...engine.storage.saved_run import OtherNumerics, SavedRun
from ...engine.sweep import BATCH_PATIENCE, Executor
from .. import exporting
from ..describing import reductions, status
from ..executors import detach, estimate, executor_for, sample, worker_options
from ..plots.views import pages
from ..wording import duration
from .printing import ProgressLine, print_picture, say
from .targets import find_target, with_options

_SAVE_OVER_SECONDS = 5


def run(arguments: Namespace) -> None:
    target = find_target(arguments.target) if arguments.target else None
    experiment = with_options(target and target.experiment.at(arguments.quality), arguments)
    name = target.name if target else experiment.model.name
    _check_outputs(arguments)
    if target and target.experiment.scout and arguments.quality == "scout":
        say(f"scout size: {reductions(target.experiment)}")
    for warning in experiment.warnings():
        say(f"warning: {warning}")
    if arguments.estimate:
        with executor_for(arguments, Plan(experiment)) as executor:
            seconds = estimate(sample(Plan(experiment), executor)) or 0
            print(f"{experiment.runs:,} runs: about {duration(seconds)} on {_workers(executor)}")
        return
    saved = target.saved if target and target.experiment == experiment else None
    if arguments.out or (arguments.detach and not saved):
        saved = SavedRun.create(Plan(experiment), name, typed_path(arguments.out) if arguments.out else None)
    _finish(Result(experiment), name, saved, arguments)


def resume(arguments: Namespace) -> None:
    saved = SavedRun.find(arguments.run)
    _check_outputs(arguments)
    _finish(Result(saved.experiment()), saved.name, saved, arguments)


def export(arguments: Namespace) -> None:
    saved = SavedRun.find(arguments.run)
    _check_outputs(arguments)
    result = Result(saved.experiment())
    for tile in saved.new_tiles(result.experiment.layout.width):
        result.add(tile)
    if result.share < 1 and not arguments.partial:
        damage = f" ({saved.damaged} damaged tile(s) were set aside)" if saved.damaged else ""
        raise PreyscopeError(
            f"{saved.name} is {min(result.share, 0.99):.0%} done{damage}; {_how_to_resume(saved)}, or add --partial"
        )
    _write(result, saved.name, arguments)


def _outputs(arguments: Namespace) -> dict[str, str]:
    return {kind: path for kind in exporting.KINDS if (path := getattr(arguments, kind)) is not None}


def _check_outputs(arguments: Namespace) -> None:
    if getattr(arguments, "workers", None) is not None:
        WORKERS.parse(arguments.workers)
    out = typed_path(arguments.out) if getattr(arguments, "out", None) else None
    for kind, given in _outputs(arguments).items():
        path = typed_path(given)
        if given == "-" and (kind != "csv" or getattr(arguments, "detach", False)):
            raise InputError(f"--{kind} - has no standard output to write to here; give a file name")
        if given != "-" and not (path.parent == out and not path.parent.exists()):  # --out makes that folder
            exporting.check(kind, path)


def _how_to_resume(saved: SavedRun) -> str:
    listed = any(run.folder == saved.folder for run in SavedRun.all())
    return f"finish it with: preyscope resume {shlex.quote(saved.name if listed else str(saved.folder))}"


def _workers(executor: Executor) -> str:
    count = executor.workers
    return f"{count} worker{'s' * (count != 1)}"


def _finish(result: Result, name: str, saved: SavedRun | None, arguments: Namespace) -> None:
    if saved and arguments.detach:
        if saved.share < 1:
            saved.check_numerics(Plan(result.experiment))
        if arguments.scheduler:
            executor_for(arguments).shutdown()  # so that a bad address is reported here, not in the log
        files = [f"--{kind}={path}" for kind, path in _outputs(arguments).items()]
        process = detach(saved, [*files, *worker_options(arguments)])
        say(f"running in the background as process {process}; `preyscope runs` shows its progress")
        print(saved.folder if getattr(arguments, "out", None) else saved.name)
        return
    save_over = None if getattr(arguments, "no_save", False) else _SAVE_OVER_SECONDS
    with executor_for(arguments, Plan(result.experiment)) as executor:
        job = Job(result, executor, BATCH_PATIENCE, saved, save_over, name)
        _watch(job, executor)
    _write(result, name, arguments)


def _watch(job: Job, executor: Executor) -> None:
    line, announced = ProgressLine(), False
    try:
        for progress in job:
            if not announced and progress.seconds_left and (job.saved or job.unsaved_because) and progress.seconds > 1:
                line.clear()
                kept = f"saved as {job.saved.name}" if job.saved else f"not saved: {job.unsaved_because}"
                say(f"about {duration(progress.seconds_left)} to go on {_workers(executor)}; {kept}")
                announced = True
            line.show(progress.share, status(progress, executor, job.watching))
    except (KeyboardInterrupt, PreyscopeError) as stop:
        line.clear()
        if job.saved and job.saved.share and not isinstance(stop, OtherNumerics):
            say(f"stopped with {job.saved.share:.0%} saved; {_how_to_resume(job.saved)}")
        raise
    line.clear()
    if job.saved and job.saved.damaged:
        say(f"warning: {job.saved.damaged} damaged tile(s) were computed again")


def _write(result: Result, name: str, arguments: Namespace) -> None:
    outputs = _outputs(arguments)
    for kind, path in outputs.items():
        if path != "-":
            page = pages(result.experiment)[0]
            exporting.write(kind, typed_path(path), result, result.experiment, page)
    if outputs.get("csv") == "-":
        write_csv(result, sys.stdout.buffer)
    elif not outputs:
        print_picture(result, name, arguments)
