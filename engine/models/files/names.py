"""This module compares the names of rows and columns, which programs and people spell in different ways."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence

from .cells import is_count

_DEFAULT_PREFIX = re.compile(r"^(V|X|Var|Column ?|Unnamed: |\.\.\.|\[,?)(?=\d)|,?\]$")


def pair_names(first: Sequence[str], second: Sequence[str]) -> dict[int, int]:
    """Return, for each place in `first` whose name is also in `second`, its place there.

    Exact spellings are paired first, so the genotypes AA and Aa stay apart. A name that occurs twice in a list is
    paired only if it has the same place in both lists.
    """
    pairs: dict[int, int] = {}
    for spelling in (str, _without_punctuation, _folded):
        left = _unique(first, set(pairs), spelling)
        right = _unique(second, set(pairs.values()), spelling)
        pairs |= {place: right[name] for name, place in left.items() if name in right}
    taken = set(pairs.values())
    for place, (one, other) in enumerate(zip(first, second)):
        # R and pandas rename the second of two columns called sp to sp.1.
        stems = {_folded(re.sub(r"\.\d+$", "", name)) for name in (one, other)}
        is_same = _folded(one) == _folded(other) or stems in ({_folded(one)}, {_folded(other)})
        if is_same and place not in pairs and place not in taken:
            pairs[place] = place
    return pairs


def shared_name(first: Sequence[str], second: Sequence[str]) -> tuple[int, int] | None:
    """Return the two places of a name that is in both lists. A name whose places differ is preferred."""
    paired = pair_names(first, second)
    places = {_folded(name): place for place, name in enumerate(second) if _folded(name)}
    repeated = {k: places[_folded(name)] for k, name in enumerate(first) if k not in paired and _folded(name) in places}
    return min((paired | repeated).items(), key=lambda pair: (pair[0] == pair[1], pair[0]), default=None)


def are_default(names: Sequence[str]) -> bool:
    """Return whether the names only count the rows or columns, as 1, 2, 3 and V1, V2, V3 do."""
    numbers = [_DEFAULT_PREFIX.sub("", name) for name in names]
    return is_count(numbers) or numbers in (["0"], ["1"])


def _unique(names: Sequence[str], paired: set[int], spelling: Callable[[str], str]) -> dict[str, int]:
    """Return the places of the unpaired names that no other unpaired name is spelled like."""
    spelled = {place: spelling(name) for place, name in enumerate(names) if place not in paired}
    counts = Counter(spelled.values())
    return {name: place for place, name in spelled.items() if counts[name] == 1}


def _without_punctuation(name: str) -> str:
    """Return the letters and digits of a name, without accents and without the X that R puts before a digit."""
    name = re.sub(r"^Unnamed: \d+$|^[Xx](?![^\W\d_])", "", name)
    name = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    # A gap between two digits is kept, so that 1-10 differs from 11-0.
    return re.sub(r"(?<!\d) | (?!\d)", "", re.sub(r"[\W_]+", " ", name))


def _folded(name: str) -> str:
    return _without_punctuation(name).casefold()
