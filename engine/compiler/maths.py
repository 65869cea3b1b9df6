"""Every elementwise operation, in lanes.

The C library's functions are scalar and differ between machines in the last bit, so these are built
from arithmetic: a range reduction, then a polynomial long enough for double precision.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence

from .lanes import Lane

_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_TWO_52_BITS = 0x4330000000000000
# Constants in pieces whose products with a small integer are exact (Cody and Waite's reduction).
_LN2 = (float.fromhex("0x1.62e42fee00000p-1"), float.fromhex("0x1.a39ef35793c76p-33"))
_HALF_PI = tuple(map(float.fromhex, ("0x1.921fb54400000p0", "0x1.0b4611a600000p-34", "0x1.3198a2e037073p-69")))
# 1, 1, and then the polynomial that meets (e^x - 1 - x) / x^2 at ten Chebyshev points within ln 2 / 2 of 0.
_EXP = (
    1.0, 1.0, 0.5000000000000001, 0.16666666666666669, 0.04166666666662416, 0.008333333333330063,
    0.0013888888917199863, 0.00019841269863042963, 2.4801521317484083e-05, 2.7557268476553695e-06,
    2.7620078203806394e-07, 2.5100377619606372e-08,
)  # fmt: skip


def _polynomial(x: Lane, coefficients: Sequence[float]) -> Lane:
    """Estrin's scheme, whose short dependency chains keep the pipelines full."""
    terms = [x.code.number(c) for c in coefficients]
    while len(terms) > 1:
        pairs = [high.fma(x, low) for low, high in zip(terms[::2], terms[1::2])]
        terms = pairs + terms[2 * len(pairs) :]
        x = x * x
    return terms[0]


def _nearest(x: Lane) -> Lane:
    return (x + _ROUNDER) - _ROUNDER


def _floor(x: Lane) -> Lane:
    return x.code.intrinsic("floor", x)


def _two_to(whole: Lane) -> Lane:
    """2^k for whole k in -1022 .. 1023; 0 for k = -1023."""
    return (whole + (_ROUNDER + 1023)).bitwise(("shl", 52))


def _binade(x: Lane) -> Lane:
    """floor(log2 x) for positive normal x; -1023 for 0."""
    return x.bitwise(("lshr", 52), ("or", _TWO_52_BITS)) - (2.0**52 + 1023)


def _small_expm1(x: Lane) -> Lane:
    return x * x * _polynomial(x, [1 / math.factorial(n) for n in range(2, 14)]) + x


def _exp(x: Lane) -> Lane:
    """Results below 3e-308 are 0."""
    x = x.at_least(-708.2).at_most(710.0)
    rounded = x.fma(1 / math.log(2), _ROUNDER + 1022)
    k = rounded - (_ROUNDER + 1022)
    rest = k.fma(-_LN2[1], k.fma(-_LN2[0], x))
    doubled = functools.reduce(lambda y, c: y.fma(rest, 2 * c), _EXP[-2::-1], x.code.number(2 * _EXP[-1]))
    return doubled * rounded.bitwise(("shl", 52))  # 2^(k - 1), as 2^k would overflow for k = 1024


def _log(x: Lane) -> Lane:
    subnormal = x < 2.0**-1022
    normal = subnormal.choose(x * 2.0**54, x)
    mantissa = normal.bitwise(("and", 2**52 - 1), ("or", 1023 << 52))
    high = mantissa > math.sqrt(2)
    k = _binade(normal) + high.choose(1.0, 0.0) - subnormal.choose(54.0, 0.0)
    f = high.choose(mantissa * 0.5, mantissa) - 1.0
    s = f / (f + 2.0)  # log(1 + f) = 2 atanh(s) = f - s (f - series)
    series = s * s * _polynomial(s * s, [2 / (2 * n + 1) for n in range(1, 11)])
    result = k * _LN2[0] + ((f - s * (f - series)) + k * _LN2[1])
    result = (x < math.inf).choose(result, x)
    return (x < 0.0).choose(math.nan, x.equals(0.0).choose(-math.inf, result))


def _sine(x: Lane, quarter_turns: float) -> Lane:
    """Full precision up to |x| = 1e6; beyond, the error grows to that of rounding x."""
    k = _nearest(x * (2 / math.pi))
    r = ((x - k * _HALF_PI[0]) - k * _HALF_PI[1]) - k * _HALF_PI[2]
    r = r.at_least(-1.0).at_most(1.0)
    square = r * r
    sine = r * square * _polynomial(square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 9)]) + r
    cosine = square * _polynomial(square, [(-1) ** n / math.factorial(2 * n) for n in range(1, 9)]) + 1.0
    k = k + quarter_turns
    quadrant = k - _floor(k * 0.25) * 4.0
    odd = abs(quadrant - 2.0).equals(1.0)
    value = odd.choose(cosine, sine)
    return (quadrant > 1.5).choose(-value, value)


def _tanh(x: Lane) -> Lane:
    twice = (abs(x) * 2.0).at_most(40.0)
    grown = (twice < 0.35).choose(_small_expm1(twice), _exp(twice) - 1.0)
    value = grown / (grown + 2.0)
    return (x < 0.0).choose(-value, value)


def _atan(x: Lane) -> Lane:
    """Of a size brought within tan(pi / 8) of 0, by a turn of 0, 45 or 90 degrees."""
    size = abs(x)
    middle, steep = size > math.sqrt(2) - 1, size > math.sqrt(2) + 1
    r = steep.choose(-1.0, middle.choose(size - 1.0, size)) / steep.choose(size, middle.choose(size + 1.0, 1.0))
    rest = r * (r * r) * _polynomial(r * r, [(-1) ** n / (2 * n + 1) for n in range(1, 21)]) + r
    turn = steep.choose(1.0, middle.choose(0.5, 0.0))
    value = turn * _HALF_PI[0] + (rest + turn * (_HALF_PI[1] + _HALF_PI[2]))
    return (x < 0.0).choose(-value, value)


def _scramble(key: Lane, counter: Lane) -> Lane:
    """Output number `counter` of SplitMix64 (Steele, Lea and Flood 2014) seeded with the key's bits, on (0, 1)."""
    code = key.code
    whole = code.on_bits("and", (counter + 2.0**52).bits(), 2**52 - 1)
    z = code.on_bits("add", key.bits(), code.on_bits("mul", whole, 0x9E3779B97F4A7C15))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = code.on_bits("mul", code.on_bits("xor", z, code.on_bits("lshr", z, shift)), factor)
    z = code.on_bits("xor", z, code.on_bits("lshr", z, 31))
    return code.from_bits(code.on_bits("or", code.on_bits("lshr", z, 12), 1023 << 52)) - (1 - 2.0**-53)


OPERATIONS: dict[str, Callable[..., Lane]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "fma": Lane.fma,
    "neg": Lane.__neg__,
    "abs": Lane.__abs__,
    "lt": operator.lt,
    "eq": Lane.equals,
    "and": operator.and_,
    "or": operator.or_,
    "not": Lane.__invert__,
    "where": Lane.choose,
    "floor": _floor,
    "sqrt": lambda x: x.code.intrinsic("sqrt", x),
    "exp": _exp,
    "log": _log,
    "sin": lambda x: _sine(x, 0),
    "cos": lambda x: _sine(x, 1),
    "tanh": _tanh,
    "atan": _atan,
    "scramble": _scramble,
    "binade": _binade,
    "two_to": _two_to,
}

POLYNOMIALS = ("exp", "log", "sin", "cos", "tanh", "atan")

# Instructions per element, where it is far from one.
COSTS = {
    "exp": 19, "log": 40, "sin": 45, "cos": 45, "tanh": 45, "atan": 45, "neg": 0, "scramble": 20, "div": 4, "sqrt": 8,
    "call": 500,  # a guess
}  # fmt: skip
