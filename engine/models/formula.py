"""Reads one line of a user's arithmetic into an expression graph. Nothing is ever executed.

sum     = product {("+" | "-") product}
product = signed {("*" | "/" | "%") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import functools
import math
import re
from collections.abc import Callable, Mapping

from .. import limits
from ..errors import InputError, quoted, unknown
from ..symbolic import ONE, Expr, apply, as_expr, equal, exp, log, maximum, minimum, where

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_TYPESET = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*"})
_OF_ONE = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs")
_OF_MANY: dict[str, Callable[[Expr, Expr], Expr]] = {"min": minimum, "max": maximum}
RESERVED = (*_OF_ONE, *_OF_MANY, "pi")


def parse_formula(text: str, names: Mapping[str, Expr]) -> Expr:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is over the limit of {limits.EXPRESSION_LENGTH:,} characters; move terms to [let]")
    parser = _Parser(_TOKEN.findall(text.translate(_TYPESET)), {"pi": as_expr(math.pi), **names})
    result = parser.sum()
    parser.expect("", "an operator such as *")
    return result


class _Parser:
    """A method for each rule of the grammar above. The tokens are a stack, with "" for the end."""

    def __init__(self, tokens: list[str], names: Mapping[str, Expr]) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.names = names
        self.depth = 0

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def complaint(self, wanted: str) -> InputError:
        return InputError(f"expected {wanted}, but found {quoted(self.tokens[-1]) if self.tokens[-1] else 'the end'}")

    def expect(self, token: str, description: str) -> None:
        if self.tokens[-1] != token:
            raise self.complaint(description)
        self.tokens.pop()

    def sum(self) -> Expr:
        result = self.product()
        while sign := self.take("+", "-"):
            result = apply("add" if sign == "+" else "sub", result, self.product())
        return result

    def product(self) -> Expr:
        result = self.signed()
        while sign := self.take("*", "/", "%"):
            other = self.signed()
            if sign == "%":
                result = result - other * apply("floor", result / other)
            else:
                result = result * other if sign == "*" else result / other
        return result

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            raise InputError(f"is nested past the limit of {limits.EXPRESSION_NESTING}; move terms to [let]")
        if sign := self.take("+", "-"):
            result = -self.signed() if sign == "-" else self.signed()
        else:
            result = self.atom()
            if self.take("^", "**"):
                result = _power(result, self.signed())
        self.depth -= 1
        return result

    def atom(self) -> Expr:
        if self.take("("):
            result = self.sum()
            self.expect(")", "an operator or ')'")
            return result
        token = self.tokens[-1]
        if re.match(r"\.?[0-9]", token):
            return as_expr(float(self.tokens.pop()))
        if not token.isidentifier():
            raise self.complaint("a number, a name or '('")
        self.tokens.pop()
        if token in self.names:
            return self.names[token]
        if self.take("("):
            return self.call(token)
        if token in RESERVED:
            raise InputError(f"{token} is a function; write {token}(...)")
        raise unknown(token, self.names, "name")

    def call(self, name: str) -> Expr:
        if name not in (*_OF_ONE, *_OF_MANY):
            raise unknown(name, [*_OF_ONE, *_OF_MANY], "function")
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.expect(")", "an operator, ',' or ')'")
        if name in _OF_ONE:
            if len(arguments) != 1:
                raise InputError(f"{name} takes one argument")
            return apply(name, arguments[0])
        if len(arguments) < 2:
            raise InputError(f"{name} takes two or more arguments")
        return functools.reduce(_OF_MANY[name], arguments)


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.op == "const" and exponent.detail.is_integer() and abs(exponent.detail) <= 1024:
        result = ONE
        for digit in f"{abs(int(exponent.detail)):b}":  # by squaring
            result = result * result * base if digit == "1" else result * result
        return result if exponent.detail >= 0 else 1 / result
    size = exp(exponent * log(abs(base)))
    parity = exponent - 2 * apply("floor", exponent * 0.5)
    of_negative = where(equal(parity, 0), size, where(equal(parity, 1), -size, math.nan))
    # Spelled out at 0, where the logarithm would make the derivative NaN.
    of_zero = where(equal(exponent, 1), base, where(exponent > 0, 0, where(exponent < 0, math.inf, 1)))
    return where(equal(base, 0), of_zero, where(base < 0, of_negative, size))
