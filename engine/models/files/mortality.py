"""Whether a lattice's dead species can be left out of its loops, as in a food web with no migration."""

from collections.abc import Mapping, Sequence

from ...symbolic import ZERO, Expr, variable, walk
from ...symbolic.graph import REDUCTIONS
from ..model import Population


def extinction_is_final(
    populations: Sequence[Population], following: Mapping[str, Expr], outputs: Sequence[Expr]
) -> bool:
    """So, if a species at 0 stays there, adds nothing to any sum along its lattice, and is nobody's neighbour."""
    lattices = [each for each in populations if each.dims]
    dims = {each.dims for each in lattices}
    if not lattices or len(dims) < len(lattices) or any(len(x.dims) > 1 or not x.role or x.is_past for x in lattices):
        return False
    nodes = walk([*following.values(), *outputs])
    if any(output.dims for output in outputs):
        return False
    if any(node.op == "powers" or (node.op == "read" and node.args[0].args) for node in nodes):
        return False
    for each in lattices:
        size = variable(each.name, *each.dims)
        vanishing = _vanishing_with(size, nodes)
        sums = [node for node in nodes if node.op in REDUCTIONS and node.detail == each.dims[0]]
        if following[each.name] not in vanishing or not all(
            node.args[0] in vanishing if node.op == "total" else node.args[0] is size for node in sums
        ):
            return False
    return True


def _vanishing_with(size: Expr, nodes: Sequence[Expr]) -> set[Expr]:
    """The nodes that are 0, and the conditions that fail, at any site where `size` is 0."""
    found = {ZERO, size}
    for node in nodes:
        zero = [arg in found for arg in node.args]
        match node.op:
            case "mul" | "and":
                vanishes = any(zero)
            case "add" | "sub" | "neg" | "abs" | "sqrt" | "tanh" | "lt" | "or":
                vanishes = all(zero)
            case "div":
                vanishes = zero[0]
            case "where":
                vanishes = zero[2] and (zero[0] or zero[1])
            case _:
                vanishes = False
        if vanishes:
            found.add(node)
    return found
