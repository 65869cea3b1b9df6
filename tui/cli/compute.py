"""run, resume and export."""

import shlex
import sys
import tempfile
import warnings
from collections.abc import Iterator

from ...engine import Experiment, InputError, PreyscopeError
from ...engine.api import WORKERS
from ...engine.errors import PreyscopeWarning, printable
from ...engine.execution import BATCH_PATIENCE, Executor, Plan
from ...engine.experiment import Quality
from ...engine.jobs.estimate import SECONDS, Room, estimate
from ...engine.jobs.job import Job
from ...engine.measures import MEASURES
from ...engine.storage.saved_run import OtherNumerics, SavedRun
from ...engine.storage.table import RunTable
from ...engine.support.folders import typed_path
from ..plots import views
from ..shared.executors import detach
from ..shared.export import FileKind
from ..shared.model_names import named_model, words_to_resume
from ..shared.sources import Source, Target, find_target
from ..shared.summaries import reductions, status
from ..text.formats import counted, duration, size
from . import outputs
from .messages import ProgressLine, say
from .picture import Printer
from .request import Request

_SAVE_OVER_SECONDS = 5
_LEAST_ESTIMATE = 2  # seconds; below it, starting up and writing take as long as the computing
_BYTES_WORTH_A_WORD = 5e8


def run(request: Request) -> None:
    target = find_target(request.subject) if request.subject else None
    experiment = request.experiment.applied_to(target.experiment.at(request.quality) if target else None)
    name = target.source.name if target else experiment.model.name
    _check(request, experiment, target)
    if target and target.experiment.scout and request.quality is Quality.SCOUT:
        say(f"scout size: {reductions(target.experiment)}")
    for warning in _warnings(request, experiment):
        warnings.warn(warning, PreyscopeWarning, stacklevel=1)
    plan = Plan(experiment)
    if request.estimate:
        _estimate(plan, request)
        return
    saved = target.saved if target and target.experiment == experiment else None
    if request.out or (request.detach and not saved):
        saved = SavedRun.create(plan, name, typed_path(request.out) if request.out else None)
    _finish(plan, name, saved, request)


def resume(request: Request) -> None:
    saved, experiment = _checked_run(request)
    if (given := request.experiment.model) and experiment.with_changes(
        model=(model := named_model(given))
    ) != experiment:
        afresh = f"compute afresh with: preyscope run {shlex.quote(str(saved.folder))} --model {given}"
        saved.check_python(model, afresh)
        raise InputError(f"{given} is not the model that {saved.name} was begun with; restore it, or {afresh}")
    _finish(Plan(experiment), saved.name, saved, request)


def export(request: Request) -> None:
    saved, experiment = _checked_run(request)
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


def _checked_run(request: Request) -> tuple[SavedRun, Experiment]:
    saved = SavedRun.find(request.subject or "")
    experiment = saved.experiment()
    _check(request, experiment, Target(experiment, Source.of_run(saved), saved))
    return saved, experiment


def _check(request: Request, experiment: Experiment, target: Target | None) -> None:
    """All that can be refused before the computing."""
    if request.computing.workers is not None:
        WORKERS.parse(request.computing.workers)
    outputs.check(request, experiment, target)


def _warnings(request: Request, experiment: Experiment) -> Iterator[str]:
    yield from experiment.warnings()
    for key in request.experiment.unused(experiment):
        readers = " and ".join(name for name, measure in MEASURES.items() if key in measure.options)
        yield f"--{key} has no effect: it is for {readers}, and the measures are {', '.join(experiment.measures)}"
    asked, drawn = experiment.view.kind, views.kind_of(experiment, views.pages(experiment)[0])
    if asked and asked is not drawn:
        yield f"kind={asked} cannot be drawn from these axes and measures, so the view is {drawn}"


def _room(request: Request, experiment: Experiment, executor: Executor) -> Room:
    only_tables = bool(request.outputs) and all(kind is FileKind.CSV for kind, _ in request.outputs)
    return Room.of(experiment, 0 if request.computing.scheduler else executor.workers, whole_columns=not only_tables)


def _needs(room: Room, request: Request) -> str:
    needs = [f"{size(room.processes + room.held)} of memory"]
    if room.temporary:
        needs.append(f"{size(room.temporary)} of disk in {tempfile.gettempdir()} (TMPDIR)")
    if request.out or not request.no_save:
        needs.append(f"{size(room.saved)} of disk if the run is saved")
    return f"it needs about {', '.join(needs)}"


def _estimate(plan: Plan, request: Request) -> None:
    with request.computing.executor(plan) as executor:
        seconds = estimate(plan, executor) if executor.workers else None
        if seconds is not None:
            length = f"about {duration(seconds)}" if seconds > _LEAST_ESTIMATE else "a few seconds at most"
            time = f"{length} on {counted(executor.workers, 'worker')}"
        elif not executor.workers:
            time = "the time is not known, as the Dask scheduler has no workers yet"
        elif executor.compiling:
            time = "the time is not known yet, as the model is still compiling"
        else:
            time = f"the time is not known yet, as {SECONDS:.0f} s of computing was too little to tell"
        print(f"{counted(plan.experiment.runs, 'run')}: {time}")
        print(_needs(_room(request, plan.experiment, executor), request))


def _how_to_resume(saved: SavedRun) -> str:
    listed = any(run.folder == saved.folder for run in SavedRun.all())
    words = ["preyscope", "resume", saved.name if listed else str(saved.folder)]
    words += words_to_resume(saved.experiment().model)
    return f"finish it with: {shlex.join(words)}"


def _finish(plan: Plan, name: str, saved: SavedRun | None, request: Request) -> None:
    try:
        if saved and request.detach:
            _hand_over(plan, saved, request)
        else:
            with Printer(request) as printer:
                _write(_computed(plan, name, saved, request), name, request, printer)
    except OtherNumerics as refusal:  # it ends with a command, which should give the same files
        raise OtherNumerics(" ".join([str(refusal), *map(shlex.quote, outputs.words(request))])) from None


def _computed(plan: Plan, name: str, saved: SavedRun | None, request: Request) -> RunTable:
    with request.computing.executor(plan) as executor:
        room = _room(request, plan.experiment, executor)
        if max(room.temporary, room.held) > _BYTES_WORTH_A_WORD:
            say(_needs(room, request))
        result, save_over = RunTable(plan.experiment), None if request.no_save else _SAVE_OVER_SECONDS
        _watch(Job(result, executor, BATCH_PATIENCE, saved, save_over, name), executor)
    return result


def _hand_over(plan: Plan, saved: SavedRun, request: Request) -> None:
    """To a process in the background. What it would refuse is refused here, and not in its log."""
    if saved.share < 1:
        saved.check_numerics(plan)
    if request.computing.scheduler:
        request.computing.executor().shutdown()
    process = detach(saved, [*outputs.words(request), *request.computing.words()])
    say(f"running in the background as process {process}; `preyscope runs` shows its progress")
    print(printable(saved.folder) if request.out else saved.name)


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


def _write(result: RunTable, name: str, request: Request, printer: Printer) -> None:
    if request.outputs:
        outputs.write(request, result)
    else:
        printer.print(result, name)
    if caveat := result.caveat:
        sys.stdout.flush()  # so that this comes last
        say(f"warning: {caveat}")
