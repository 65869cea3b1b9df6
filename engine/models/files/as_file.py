"""This module writes any model as a model file, which a user can edit to make a model of their own.

A built-in model that has lattices or choices has a template, which is written to read like its paper. Any other
built-in model is written out from its expression graph, so its file gives the same results to the last bit.

A model file is TOML, with the starting values under [state], intermediate terms under [let], and the equations under
[next]. A lattice is a population with many sites, and a choice is a parameter that selects among equations, such as a
growth law. `PROTOCOL` names the lengths of an orbit's phases: warmup, transient and recorded steps.
"""

import re
from pathlib import Path

from ...parameters import PROTOCOL
from ...symbolic import variable
from ..model import Model, Role, Symbols
from .declarations import FORMAT
from .unparse import formulas
from .user_model import UserModel

_TEMPLATES = Path(__file__).parent.parent / "templates"


def as_file(model: Model, name: str) -> str:
    """Return the text of a model file that has the equations of `model` and is called `name`.

    A model that came from a file keeps its text, and only its `name` line changes, if it has one.
    """
    if isinstance(model, UserModel):
        return re.sub(r'(?m)^name = ".*"$', f'name = "{name}"', model.text, count=1)
    template = _TEMPLATES / f"{model.name}.toml"
    body = template.read_text("utf-8") if template.exists() else _body_from_graph(model)
    return f'# Started from {model.name}: {model.source}.\nformat = {FORMAT}\nname = "{name}"\n{body}'


def _body_from_graph(model: Model) -> str:
    """Return the settings and tables of the file for a built-in model that has no lattices and no choices.

    The formulas come from calling the model's `step` on symbols and printing the graph that results.
    """
    symbols = Symbols({})
    populations = model.populations(symbols)
    names = [population.name for population in populations]
    next_state = model.step(symbols, [variable(name) for name in names])
    let_terms, next_formulas = formulas(next_state, [*model.defaults, *names])

    # The threshold, the lengths of the phases and the starting values are parameters too, but not under [parameters].
    settings = ("threshold", *PROTOCOL)
    written_elsewhere = {*settings, *(f"{name}0" for name in names)}
    parameters = [parameter for parameter in model.parameters if parameter.name not in written_elsewhere]
    predators = ", ".join(f'"{population.name}"' for population in populations if population.role is Role.PREDATOR)
    lines = [
        f'description = "{model.summary}"',
        *(f"{name} = {model.defaults[name]}" for name in settings),
        f"predators = [{predators}]",
        "\n[parameters]",
        *(f"{parameter.name} = {parameter.default}  # {parameter.meaning}" for parameter in parameters),
        "\n[state]",
        *(f"{name} = {model.defaults[name + '0']}" for name in names),
        "\n[let]",
        *(f'{name} = "{text}"' for name, text in let_terms.items()),
        "\n[next]",
        *(f'{name} = "{text}"' for name, text in zip(names, next_formulas)),
    ]
    return "\n".join(lines) + "\n"
