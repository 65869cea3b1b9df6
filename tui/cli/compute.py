"""run, resume and export."""

import shlex
import sys

from ...engine import InputError, PreyscopeError, Result
from ...engine.api import WORKERS
from ...engine.experiment import Quality
from ...engine.folders import typed_path
from ...engine.job import Job
from ...engine.plan import Plan
from ...engine.storage.csv import write_csv
from ...engine.storage.saved_run import OtherNumerics, SavedRun
from ...engine.sweep import BATCH_PATIENCE, Executor
from .. import exporting
from ..describing import reductions, status
from ..executors import detach, estimate
from ..exporting import FileKind
from ..plots.views import pages
from ..sources import find_target
from ..wording import counted, duration
from .printing import ProgressLine, print_picture, say
from .request import Request

_SAVE_OVER_SECONDS = 5
_STANDARD_OUTPUT = "-"


def run(request: Request) -> None:
    target = find_target(request.subject) if request.subject else None
    experiment = request.experiment.applied_to(target.experiment.at(request.quality) if target else None)
    name = target.source.name if target else experiment.model.name
    _check(request)
    if target and target.experiment.scout and request.quality is Quality.SCOUT:
        say(f"scout size: {reductions(target.experiment)}")
    for warning in experiment.warnings():
        say(f"warning: {warning}")
    plan = Plan(experiment)
    if request.estimate:
        with request.computing.executor(plan) as executor:
            seconds = estimate(plan, executor) or 0
            print(f"{experiment.runs:,} runs: about {duration(seconds)} on {counted(executor.workers, 'worker')}")
        return
    saved = target.saved if target and target.experiment == experiment else None
    if request.out or (request.detach and not saved):
        saved = SavedRun.create(plan, name, typed_path(request.out) if request.out else None)
    _finish(plan, name, saved, request)


def resume(request: Request) -> None:
    saved = SavedRun.find(request.subject or "")
    _check(request)
    _finish(Plan(saved.experiment()), saved.name, saved, request)


def export(request: Request) -> None:
    saved = SavedRun.find(request.subject or "")
    _check(request)
    result = Result(saved.experiment())
    for tile in saved.new_tiles(result.experiment.layout):
        result.add(tile)
    if result.share < 1 and not request.partial:
        damage = f" ({saved.damaged} damaged tile(s) were set aside)" if saved.damaged else ""
        raise PreyscopeError(
            f"{saved.name} is {min(result.share, 0.99):.0%} done{damage}; {_how_to_resume(saved)}, or add --partial"
        )
    _write(result, saved.name, request)


def _check(request: Request) -> None:
    """All that can be refused before the computing."""
    if request.computing.workers is not None:
        WORKERS.parse(request.computing.workers)
    out = typed_path(request.out) if request.out else None
    for kind, given in request.outputs.items():
        path = typed_path(given)
        if given == _STANDARD_OUTPUT:
            if kind is not FileKind.CSV or request.detach:
                raise InputError(f"--{kind} - has no standard output to write to here; give a file name")
        elif path.parent != out or path.parent.exists():  # --out makes its own folder
            exporting.check(kind, path)


def _how_to_resume(saved: SavedRun) -> str:
    listed = any(run.folder == saved.folder for run in SavedRun.all())
    return f"finish it with: preyscope resume {shlex.quote(saved.name if listed else str(saved.folder))}"


def _finish(plan: Plan, name: str, saved: SavedRun | None, request: Request) -> None:
    if saved and request.detach:
        _hand_over(plan, saved, request)
        return
    result, save_over = Result(plan.experiment), None if request.no_save else _SAVE_OVER_SECONDS
    with request.computing.executor(plan) as executor:
        _watch(Job(result, executor, BATCH_PATIENCE, saved, save_over, name), executor)
    _write(result, name, request)


def _hand_over(plan: Plan, saved: SavedRun, request: Request) -> None:
    """To a process in the background. What it would refuse is refused here, and not in its log."""
    if saved.share < 1:
        saved.check_numerics(plan)
    if request.computing.scheduler:
        request.computing.executor().shutdown()
    files = [f"--{kind}={path}" for kind, path in request.outputs.items()]
    process = detach(saved, [*files, *request.computing.words()])
    say(f"running in the background as process {process}; `preyscope runs` shows its progress")
    print(saved.folder if request.out else saved.name)


def _watch(job: Job, executor: Executor) -> None:
    line, announced = ProgressLine(), False
    try:
        for progress in job:
            if not announced and progress.seconds_left and (job.saved or job.unsaved_because) and progress.seconds > 1:
                line.clear()
                workers = counted(executor.workers, "worker")
                kept = f"saved as {job.saved.name}" if job.saved else f"not saved: {job.unsaved_because}"
                say(f"about {duration(progress.seconds_left)} to go on {workers}; {kept}")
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


def _write(result: Result, name: str, request: Request) -> None:
    for kind, path in request.outputs.items():
        if path != _STANDARD_OUTPUT:
            exporting.write(kind, typed_path(path), result, result.experiment, pages(result.experiment)[0])
    if request.outputs.get(FileKind.CSV) == _STANDARD_OUTPUT:
        write_csv(result, sys.stdout.buffer)
    elif not request.outputs:
        print_picture(result, name, request.look)
    if caveat := result.caveat:
        sys.stdout.flush()  # so that this comes last
        say(f"warning: {caveat}")
