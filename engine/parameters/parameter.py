"""A parameter declares itself once, for the form, the help and the validation."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from ..errors import InputError, lookup, quoted, within
from ..support import limits
from ..support.numbers import format_number, parse_number

Value: TypeAlias = float | str
AUTO = "auto"
PROTOCOL = ("warmup", "transient", "steps")  # the stretches of a run, in order


@dataclass(frozen=True)
class Parameter:
    """A named input of a model: a rate, a starting value, a size or a choice."""

    name: str
    meaning: str
    default: Value
    low: float = 0.0
    high: float = math.inf
    span: tuple[float, float] | None = None  # the range worth sweeping first
    whole: bool = False
    infinite: bool = False  # whether inf is a value
    choices: tuple[str, ...] = ()
    only_when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # it has no effect otherwise
    warn_above: tuple[float, str] | None = None
    # For a parameter that changes the equations' shape: values with equal forms share a kernel.
    structure_of: Callable[[Any], Hashable] | None = None
    per_batch: bool = False  # whether runs that are stepped together must have the same value, whatever the shape

    @classmethod
    def choice(cls, name: str, meaning: str, *choices: str) -> Self:
        return cls(name, meaning, choices[0], choices=choices, structure_of=str)

    @classmethod
    def species(cls, name: str, meaning: str, default: int, **more: Any) -> Self:
        return cls(name, meaning, default, 1, limits.SPECIES, (2, 20), whole=True, structure_of=int, **more)

    @property
    def is_size(self) -> bool:
        """Whether it counts species."""
        return self.structure_of is int

    @property
    def batch_key(self) -> Callable[[Any], Hashable] | None:
        """Runs can be stepped together only if this is equal for their values. None if any values will do."""
        return float if self.per_batch else self.structure_of

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        text = "a whole number" if self.whole else "a number"
        if math.isfinite(self.high):
            text += f" from {format_number(self.low)} to {format_number(self.high)}"
        elif math.isfinite(self.low):
            text += f" from {format_number(self.low)} up"
        if self.infinite:
            text += ", or inf"
        if self.default == AUTO:
            text += ", or auto"
        return text

    def parse(self, given: object) -> Value:
        with within(self.name):
            if self.choices:
                return lookup(given, self.choices, "choice")
            if self.default == AUTO and isinstance(given, str) and given.strip().lower() == AUTO:
                return AUTO
            number = parse_number(given)
            in_range = self.low <= number <= self.high and (self.infinite or math.isfinite(number))
            if not in_range or (self.whole and not number.is_integer()):
                raise InputError(f"{quoted(given)} is not allowed; it must be {self.allowed}")
            return int(number) if self.whole else number

    @property
    def is_rate(self) -> bool:
        """Whether it can change smoothly, with the equations keeping their shape."""
        return not (self.structure_of or self.whole)

    def applies(self, values: Mapping[str, Value]) -> bool:
        return all(values[name] in wanted for name, wanted in self.only_when.items())


def format_value(value: Value) -> str:
    return value if isinstance(value, str) else format_number(value)


def protocol(warmup: int, transient: int, steps: int, threshold: float | None) -> tuple[Parameter, ...]:
    """The parameters that every model has."""
    counts = (
        Parameter("warmup", "steps before the predators enter", warmup, 0, limits.STEPS, whole=True),
        Parameter("transient", "steps discarded after that", transient, 0, limits.STEPS, whole=True),
        Parameter("steps", "steps recorded", steps, 1, limits.STEPS, whole=True, per_batch=True),
    )
    if threshold is None:
        return counts
    return (*counts, Parameter("threshold", "a population below this is set to 0", threshold, span=(0, 0.01)))
