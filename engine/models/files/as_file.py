"""A built-in model as a model file, to start one's own from.

One with lattices or choices has a template, written to read like its paper. Any other is written out from its graph,
and gives the same bits as the built-in.
"""

from collections import Counter
from pathlib import Path

from ...numbers import format_number
from ...parameters import PROTOCOL
from ...symbolic import Expr, variable, walk
from ..model import Model, Role, Symbols
from .declarations import FORMAT

_TEMPLATES = Path(__file__).parent.parent / "templates"
_SIGNS = {"add": (" + ", 1), "sub": (" - ", 1), "mul": ("*", 2), "div": ("/", 2)}  # and how tightly each binds
_ATOM = 3


def as_file(model: Model, name: str) -> str:
    template = _TEMPLATES / f"{model.name}.toml"
    body = template.read_text("utf-8") if template.exists() else _written_out(model)
    return f'# Started from {model.name}: {model.source}.\nformat = {FORMAT}\nname = "{name}"\n{body}'


def _written_out(model: Model) -> str:
    k = Symbols({})
    populations = model.populations(k)
    following = model.step(k, [variable(each.name) for each in populations])
    nodes = walk(following)
    uses = Counter(arg for node in nodes for arg in node.args)
    texts: dict[Expr, tuple[str, int]] = {}
    terms: list[str] = []
    for node in nodes:
        texts[node] = _text(node, [texts[arg] for arg in node.args])
        if node.args and uses[node] > 1:
            terms.append(f'term{len(terms) + 1} = "{texts[node][0]}"')
            texts[node] = f"term{len(terms)}", _ATOM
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
        *terms,
        "\n[next]",
        *(f'{each.name} = "{texts[new][0]}"' for each, new in zip(populations, following)),
    ]
    return "\n".join(lines) + "\n"


def _text(node: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
    """A formula, and how tightly it binds."""
    if node.op == "variable":
        return node.detail, _ATOM
    if node.op == "const":
        return format_number(node.detail), _ATOM
    if node.op not in _SIGNS:
        ((argument, _),) = args
        return f"{node.op}({argument})", _ATOM
    sign, binds = _SIGNS[node.op]
    (left, left_binds), (right, right_binds) = args
    if left_binds < binds:
        left = f"({left})"
    if right_binds <= binds:  # a - (b - c), and a * (b * c) too, which rounds differently
        right = f"({right})"
    return left + sign + right, binds
