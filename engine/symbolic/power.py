"""Powers, by multiplication wherever the exponent is whole."""

import math

from .affine import affine
from .graph import ONE, Expr, apply, equal, exp, log, powers, where

_MOST_SQUARED = 1024
_DIGITS = 4


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent.op == "const" and exponent.detail.is_integer() and abs(exponent.detail) <= _MOST_SQUARED:
        return by_squaring(base, int(exponent.detail))
    if len(exponent.dims) == 1 and exponent.dims[0] not in base.dims and (form := affine(exponent)):
        steps = [factor for leaf, factor in form.factors.items() if leaf.op == "index"]
        if form.is_whole and len(steps) == len(form.factors) == 1 and min(form.offset, *steps) >= 0:
            rising = powers(ONE, by_squaring(base, int(steps[0])), exponent.dims[0])
            return by_squaring(base, int(form.offset)) * rising
    size = exp(exponent * log(abs(base)))
    parity = exponent - 2 * apply("floor", exponent * 0.5)
    of_negative = where(equal(parity, 0), size, where(equal(parity, 1), -size, math.nan))
    # Spelled out at 0, where the logarithm would make the derivative NaN.
    of_zero = where(equal(exponent, 1), base, where(exponent > 0, 0, where(exponent < 0, math.inf, 1)))
    return where(equal(base, 0), of_zero, where(base < 0, of_negative, size))


def power_of_parameter(base: Expr, exponent: Expr) -> Expr:
    """For an exponent that is often a small whole number. There it counts as a constant in derivatives."""
    is_small = equal(apply("floor", exponent), exponent) & (exponent > -1) & (exponent < 2**_DIGITS)
    return where(is_small, whole_power(base, exponent, _DIGITS), power(base, exponent))


def whole_power(base: Expr, exponent: Expr, digits: int) -> Expr:
    """By squaring, one binary digit of the exponent at a time."""
    result = ONE
    for _ in range(digits):
        half = apply("floor", exponent * 0.5)
        result = where(exponent > 2 * half, result * base, result)
        base, exponent = base * base, half
    return result


def by_squaring(base: Expr, exponent: int) -> Expr:
    result = ONE
    for digit in f"{abs(exponent):b}":
        result = result * result * base if digit == "1" else result * result
    return result if exponent >= 0 else 1 / result
