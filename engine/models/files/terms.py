"""A name's value at every site, and reading it at the places that subscripts give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...symbolic import Dim, Edge, Expr, Subscript, read
from ...symbolic.affine import Affine


@dataclass(frozen=True)
class Index:
    """One that [lattices] declares."""

    name: str
    dim: Dim
    edge: Edge | None


@dataclass(frozen=True)
class Term:
    """What a name stands for. Its subscripts, one for each of `indices`, look along `dims`."""

    name: str
    value: Expr
    indices: Sequence[Index] = ()
    dims: Sequence[Dim] = ()

    def at(self, places: Sequence[Affine], bound: Mapping[Dim, Index]) -> Expr:
        """`places` count from 1."""
        if len(places) != len(self.indices):
            raise InputError(self._how_to_subscript())
        return read(self.value, *(self._subscript(*each, bound) for each in zip(self.indices, self.dims, places)))

    def _how_to_subscript(self) -> str:
        if not self.indices:
            return f"{self.name} is one number, and takes no index; write {self.name} alone"
        names = ",".join(index.name for index in self.indices)
        return (
            f"{self.name} has a value at each site; write {self.name}[{names}], or sum({names}, {self.name}[{names}])"
        )

    def _subscript(self, declared: Index, dim: Dim, place: Affine, bound: Mapping[Dim, Index]) -> Subscript:
        terms = tuple(sorted((leaf.dims[0], int(factor)) for leaf, factor in place.factors.items()))
        offset, own = int(place.offset) - 1, bound[terms[0][0]] if len(terms) == 1 else declared
        _check_sizes(self.name, own, declared)
        edge = own.edge or declared.edge
        subscript = Subscript(dim, terms, offset, edge or Edge.ZERO)
        if subscript.stays_inside:
            return Subscript(dim, terms, offset)
        if not terms:
            raise InputError(f"{self.name} has no site {offset + 1}; its sites are 1 to {dim.size}")
        if not edge:
            fix = f'under [lattices], give {own.name} an edge: "periodic", "zero" or "mirror"'
            raise InputError(f"{self.name} is read past the end of {own.name}; {fix}")
        return subscript


def storage(indices: Sequence[Index]) -> tuple[Dim, ...]:
    """The dimensions of an array whose axes are these indices, in this order."""
    dims = tuple(index.dim for index in indices)
    return dims if list(dims) == sorted(dims) else tuple(Dim(f"site {k}", dim.size) for k, dim in enumerate(dims))


def renamed(value: Expr, old: Sequence[Dim], new: Sequence[Dim]) -> Expr:
    return read(value, *(Subscript(dim, ((other, 1),), 0) for dim, other in zip(old, new)))


def stored(name: str, value: Expr, indices: Sequence[Index], declared: Sequence[Index]) -> Expr:
    """A value along `indices`, as the array of a variable that was `declared` along others."""
    for own, other in zip(indices, declared):
        _check_sizes(name, own, other)
    return renamed(value, [index.dim for index in indices], storage(declared))


def _check_sizes(name: str, own: Index, declared: Index) -> None:
    if own.dim.size != declared.dim.size:
        sizes = f"{own.name} has {own.dim.size} sites, but {name} has {declared.dim.size} along {declared.name}"
        raise InputError(f"{sizes}; use an index of that size")
