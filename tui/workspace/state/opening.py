"""This module makes the scene that the app shows for a target, such as a model, a preset or an exported file.

A scene is all that the user has chosen to see. Options from the command line change the target's experiment.
"""

from dataclasses import replace

from ....engine.experiment import Quality, Search
from ....engine.parameters import PROTOCOL
from ...shared import edits
from ...shared.model_names import named_model
from ...shared.options import ExperimentOptions
from ...shared.sources import Source, Target, find_targets
from .scene import Scene

_NO_OPTIONS = ExperimentOptions()


def scene_of_target(
    given: str, options: ExperimentOptions = _NO_OPTIONS, quality: Quality = Quality.SCOUT
) -> tuple[Scene, list[str]]:
    """Return the scene of the target that `given` names, and any notes on what it leaves out.

    A picture of two experiments opens with the first pinned beside the second, and one of more opens on its first.
    """
    targets, arrangement = find_targets(given)
    first, *others = (_scene_of(target, options, quality) for target in targets[: 2 if len(targets) == 2 else 1])
    if others:
        return replace(others[0], pinned=first, shows_difference=arrangement.difference), []
    return first, [
        f"This is the first of {len(targets)} experiments; the next is {x.source.name}" for x in targets[1:2]
    ]


def scene_of_model(model: str, options: ExperimentOptions, quality: Quality) -> Scene:
    """Return a model's scene, which is a quick sweep of its usual parameters unless it is given axes."""
    base = None if options.sweep or options.vary or options.cases else edits.default_experiment(named_model(model))
    experiment = replace(options, model=model).applied_to(None if options.data else base)
    if experiment.is_beside_data and not (options.measure or {"replicates", *PROTOCOL} & experiment.settings.keys()):
        experiment = edits.beside_data(experiment)
    return Scene(experiment, Source.of_model(model), quality)


def _scene_of(target: Target, options: ExperimentOptions, quality: Quality) -> Scene:
    """Return a target's scene. A saved run's results are used only if the options leave its numbers unchanged."""
    if target.model:
        return scene_of_model(options.model or target.model, options, quality)
    stored = target.experiment
    is_fitted = stored.search is Search.FIT and stored.choices.keys() >= stored.vary.keys()
    experiment = options.applied_to(edits.at_estimate(stored) if is_fitted else stored)
    saved, is_edited = target.saved if experiment.identity() == stored.identity() else None, experiment != stored
    if experiment.search:  # The app shows samples of a search's ranges, and the palette can search them again.
        experiment = experiment.replace(search=None, samples=None)
    source = replace(target.source, model_path=None) if options.model else target.source
    return Scene(experiment, source, quality, saved=saved, edited=is_edited)
