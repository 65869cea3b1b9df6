"""A model as a model file, to start one's own from.

A built-in with lattices or choices has a template, written to read like its paper. Any other is written out from its
graph, and gives the same bits.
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
    if isinstance(model, UserModel):
        return re.sub(r'(?m)^name = ".*"$', f'name = "{name}"', model.text, count=1)
    template = _TEMPLATES / f"{model.name}.toml"
    body = template.read_text("utf-8") if template.exists() else _written_out(model)
    return f'# Started from {model.name}: {model.source}.\nformat = {FORMAT}\nname = "{name}"\n{body}'


def _written_out(model: Model) -> str:
    k = Symbols({})
    populations = model.populations(k)
    labels = [each.name for each in populations]
    terms, following = formulas(model.step(k, list(map(variable, labels))), [*model.defaults, *labels])
    own = {f"{each.name}0" for each in populations} | {"threshold", *PROTOCOL}
    lines = [
        f'description = "{model.summary}"',
        *(f"{name} = {model.defaults[name]}" for name in ("threshold", *PROTOCOL)),
        "predators = [" + ", ".join(f'"{each.name}"' for each in populations if each.role is Role.PREDATOR) + "]",
        "\n[parameters]",
        *(f"{each.name} = {each.default}  # {each.meaning}" for each in model.parameters if each.name not in own),
        "\n[state]",
        *(f"{each.name} = {model.defaults[each.name + '0']}" for each in populations),
        "\n[let]",
        *(f'{name} = "{text}"' for name, text in terms.items()),
        "\n[next]",
        *(f'{label} = "{text}"' for label, text in zip(labels, following)),
    ]
    return "\n".join(lines) + "\n"
