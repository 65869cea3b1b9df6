"""This module holds the commands `run`, `resume` and `export`, which produce results without the app.

Each checks its options, gets a result, and then writes the files that were asked for or prints a figure. An experiment
is computed in tiles, which are groups of orbits. A saved run is a folder with an experiment and the tiles that are done
so far, so that the work can be stopped and resumed. A plan is an experiment made ready to compute, and an executor is
what computes it: a thread, a pool of worker processes or a Dask cluster.
"""

import shlex
import sys
import tempfile

from ...engine import Experiment, InputError, PreyscopeError
from ...engine.errors import printable
from ...engine.execution import UNWATCHED_TILE_SECONDS, Executor, Plan
from ...engine.experiment import Quality
from ...engine.jobs.estimate import SECONDS, ResourceNeeds, estimate
from ...engine.jobs.job import Job
from ...engine.storage.saved_run import OtherNumerics, SavedRun
from ...engine.storage.table import RunTable
from ...engine.support.folders import typed_path
from ..shared.executors import detach
from ..shared.export import FileKind
from ..shared.model_names import named_model, words_to_resume
from ..shared.pictures import Subject
from ..shared.sources import Source, Target, find_target
from ..shared.summaries import reductions, status
from ..text.formats import counted, duration, size
from . import outputs
from .checks import check, experiment_of, give_warnings_and_notes, say_caveats, view_warnings
from .messages import ProgressLine, say
from .picture import Printer
from .request import Request
from .search import compute_search

_SAVE_OVER_SECONDS = 5  # A run that is expected to take longer is saved as it goes, unless --no-save is given.
_LEAST_ESTIMATE_SECONDS = 2  # Below this many seconds, starting up and writing take as long as the computing.
_LARGE_RESULT_BYTES = 5e8  # The user is told beforehand if a result takes more memory or temporary disk than this.


def run(request: Request) -> None:
    """Carry out `preyscope run`: build an experiment from the target and the options, and compute it.

    A saved run is continued if the options leave its numbers unchanged. With --estimate, only the time and space that
    it needs are printed.
    """
    target = find_target(request.subject) if request.subject else None
    experiment = experiment_of(request, target)
    name = target.source.name if target else experiment.model.name
    if experiment.search:
        compute_search(request, experiment, target, experiment.search)
        return
    check(request, experiment, target)
    if target and target.experiment.scout and request.quality is Quality.SCOUT:
        say(f"scout size: {reductions(target.experiment)}")
    give_warnings_and_notes(request, experiment, target)
    plan = Plan(experiment)
    if request.estimate:
        _print_estimate(plan, request)
        return
    saved = _usable_run(target, experiment)
    if request.out or (request.detach and not saved):
        saved = SavedRun.create(plan, name, typed_path(request.out) if request.out else None)
    _compute_and_write(plan, name, saved, request)


def _usable_run(target: Target | None, wanted: Experiment) -> SavedRun | None:
    """Return the target's saved run if it has the wanted numbers, whatever test and view are applied to them."""
    return target.saved if target and target.experiment.identity() == wanted.identity() else None


def result_of(request: Request, experiment: Experiment, target: Target) -> RunTable:
    """Return the result of a target's experiment, computing whatever no saved run holds."""
    return _compute(Plan(experiment), target.source.name, _usable_run(target, experiment), request)


def resume(request: Request) -> None:
    """Carry out `preyscope resume`: compute what a saved run still lacks, and write or print the whole result.

    --model is needed only for a Python function that the saved run could not store. It must be the same model.
    """
    saved, experiment = _find_checked_run(request)
    if given := request.experiment.model:
        model = named_model(given)
        if experiment.with_changes(model=model) != experiment:
            afresh = f"compute afresh with: preyscope run {shlex.quote(str(saved.folder))} --model {given}"
            saved.check_python(model, afresh)
            raise InputError(f"{given} is not the model that {saved.name} was begun with; restore it, or {afresh}")
    _compute_and_write(Plan(experiment), saved.name, saved, request)


def export(request: Request) -> None:
    """Carry out `preyscope export`: write or print a saved run's result. An unfinished one needs --partial."""
    saved, stored = _find_checked_run(request)
    experiment = (
        request.experiment.applied_to(stored) if request.experiment.where or request.experiment.view else stored
    )
    for warning in view_warnings(request, experiment, None):
        say(f"warning: {warning}")
    if lacking := [name for name in experiment.measures if name not in stored.measures]:
        fix = f"compute it with: preyscope run {shlex.quote(str(saved.folder))} --where ..."
        raise InputError(f"the test needs the measure {lacking[0]}, which {saved.name} does not have; {fix}")
    result = RunTable(experiment)
    for tile in saved.new_tiles(experiment.layout):
        result.add(tile)
    if result.share < 1 and not request.partial:
        damage = f" ({saved.damaged} damaged tile(s) were set aside)" if saved.damaged else ""
        raise PreyscopeError(
            f"{saved.name} is {min(result.share, 0.99):.0%} done{damage}; {_how_to_resume(saved)}, or add --partial"
        )
    with Printer(request) as printer:
        _write(result, saved.name, request, printer)


def _find_checked_run(request: Request) -> tuple[SavedRun, Experiment]:
    """Return the saved run that the request names and its experiment, after checking the request's options."""
    saved = SavedRun.find(request.subject or "")
    experiment = saved.experiment()
    check(request, experiment, Target(experiment, Source.of_run(saved), saved))
    return saved, experiment


def _space_needed(request: Request, experiment: Experiment, executor: Executor) -> ResourceNeeds:
    """Return the bytes of memory and disk that the experiment needs on this machine.

    A Dask cluster's workers are not counted. CSV is written piece by piece, but any other output holds whole columns in
    memory.
    """
    only_tables = bool(request.outputs) and all(kind is FileKind.CSV for kind, _ in request.outputs)
    local_workers = 0 if request.computing.scheduler else executor.workers
    return ResourceNeeds.of(experiment, local_workers, whole_columns=not only_tables)


def _describe_needs(room: ResourceNeeds, request: Request) -> str:
    """Return a line that tells the user how much memory and disk the run needs.

    In `room`, `processes` and `held` are the memory for the processes and for the result. `temporary` is the disk space
    for a result that is too large for memory.
    """
    needs = [f"{size(room.processes + room.held)} of memory"]
    if room.temporary:
        needs.append(f"{size(room.temporary)} of disk in {tempfile.gettempdir()} (TMPDIR)")
    if request.out or not request.no_save:
        needs.append(f"{size(room.saved)} of disk if the run is saved")
    return f"it needs about {', '.join(needs)}"


def _print_estimate(plan: Plan, request: Request) -> None:
    """Time a sample of the work, and print how long all of it would take and how much space it needs."""
    with request.computing.executor(plan) as executor:
        seconds = estimate(plan, executor) if executor.workers else None
        if seconds is not None:
            length = f"about {duration(seconds)}" if seconds > _LEAST_ESTIMATE_SECONDS else "a few seconds at most"
            time = f"{length} on {counted(executor.workers, 'worker')}"
        elif not executor.workers:
            time = "the time is not known, as the Dask scheduler has no workers yet"
        elif executor.compiling:
            time = "the time is not known yet, as the model is still compiling"
        else:
            time = f"the time is not known yet, as {SECONDS:.0f} s of computing was too little to tell"
        print(f"{counted(plan.experiment.runs, 'run')}: {time}")
        print(_describe_needs(_space_needed(request, plan.experiment, executor), request))


def _how_to_resume(saved: SavedRun) -> str:
    """Return advice with the command that finishes a saved run. It gives the run's name if listed, or its folder."""
    listed = any(run.folder == saved.folder for run in SavedRun.all())
    words = ["preyscope", "resume", saved.name if listed else str(saved.folder)]
    words += words_to_resume(saved.experiment().model)
    return f"finish it with: {shlex.join(words)}"


def _compute_and_write(plan: Plan, name: str, saved: SavedRun | None, request: Request) -> None:
    """Compute the plan and write or print its result, or with --detach leave that to a background process."""
    try:
        if saved and request.detach:
            _start_in_background(plan, saved, request)
        else:
            with Printer(request) as printer:
                _write(_compute(plan, name, saved, request), name, request, printer)
    # The saved run was begun with other arithmetic. The message ends with a command that computes it afresh, and the
    # output options are added so that this command writes the same files.
    except OtherNumerics as refusal:
        raise OtherNumerics(" ".join([str(refusal), *map(shlex.quote, outputs.words(request))])) from None


def _compute(plan: Plan, name: str, saved: SavedRun | None, request: Request) -> RunTable:
    """Compute the plan while showing progress, and return its result.

    The work continues `saved`, if there is one. Otherwise a long run is saved under `name`, unless --no-save is given.
    """
    with request.computing.executor(plan) as executor:
        room = _space_needed(request, plan.experiment, executor)
        if max(room.temporary, room.held) > _LARGE_RESULT_BYTES:
            say(_describe_needs(room, request))
        result = RunTable(plan.experiment)
        save_over = None if request.no_save else _SAVE_OVER_SECONDS
        _run_with_progress(Job(result, executor, UNWATCHED_TILE_SECONDS, saved, save_over, name), executor)
    return result


def _start_in_background(plan: Plan, saved: SavedRun, request: Request) -> None:
    """Start a background process that finishes the saved run, and print the run's name or folder.

    The run's arithmetic and the Dask scheduler are checked first, so that the user sees such an error here and need not
    find it in the log.
    """
    if saved.share < 1:
        saved.check_numerics(plan)
    if request.computing.scheduler:
        request.computing.executor().shutdown()
    process = detach(saved, [*outputs.words(request), *request.computing.words()])
    say(f"running in the background as process {process}; `preyscope runs` shows its progress")
    print(printable(saved.folder) if request.out else saved.name)


def _run_with_progress(job: Job, executor: Executor) -> None:
    """Run the job to its end under a progress bar.

    Once the time left is known, say how long it is and where the run is being saved. If the job is interrupted or fails
    after some of it was saved, say how to resume it.
    """
    line, announced = ProgressLine(), False
    try:
        for progress in job:
            saving_is_decided = job.saved or job.unsaved_because
            if not announced and progress.seconds_left and saving_is_decided and progress.seconds > 1:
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


def _write(result: RunTable, name: str, request: Request, printer: Printer) -> None:
    """Write the files that were asked for, or else print the figure. Then warn of any undecided or incomplete cells."""
    if request.outputs:
        outputs.write(request, Subject(result, result.experiment))
    else:
        printer.print(result, name)
    sys.stdout.flush()  # What follows goes to standard error, and should come after the figure.
    say_caveats(result)
