"""Reads one formula into a tree.

either     = both {"or" both}
both       = negation {"and" negation}
negation   = {"not"} comparison
comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/" | "%") signed}
signed     = ("+" | "-") signed | atom [("^" | "**") signed]
atom       = number | name {"[" list "]"} | name "(" [list] ")" | "(" either ")"
list       = either {"," either}
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

from ...errors import InputError, quoted, unknown
from ...support import limits

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")
_TYPESET = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "≤": "<=", "≥": ">=", "≠": "!="},
)
_SPELLINGS = {"=": "==", "&": "and", "|": "or", "!": "not", "~": "not", "?": "if(test, a, b)", "if": "if(test, a, b)"}


@dataclass(frozen=True)
class Name:
    name: str
    subscripts: tuple["Tree", ...] = ()


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple["Tree", ...]


@dataclass(frozen=True)
class Prefix:
    sign: str
    operand: "Tree"


@dataclass(frozen=True)
class Chain:
    """Operands with a sign between each two, from left to right. A long sum is thus not a deep tree."""

    signs: tuple[str, ...]
    operands: tuple["Tree", ...]


Tree: TypeAlias = float | Name | Call | Prefix | Chain


def parse_formula(text: str, declared: Collection[str], functions: Collection[str]) -> Tree:
    """`declared` are the file's own names, which win over any word of the language."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is over the limit of {limits.EXPRESSION_LENGTH:,} characters; move terms to [let]")
    parser = _Parser(_TOKEN.findall(text.translate(_TYPESET)), declared, functions)
    tree = parser.either()
    parser.expect("", "an operator such as *")
    return tree


class _Parser:
    """A method for each rule of the grammar above. The tokens are a stack, with "" for the end."""

    def __init__(self, tokens: list[str], declared: Collection[str], functions: Collection[str]) -> None:
        self.tokens = ["", *reversed(tokens)]
        self.declared, self.functions = declared, functions
        self.depth = 0

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def complaint(self, wanted: str) -> InputError:
        found = self.tokens[-1]
        fix = f"; write {_SPELLINGS[found]}" if found in _SPELLINGS and found not in self.declared else ""
        return InputError(f"expected {wanted}, but found {quoted(found) if found else 'the end'}{fix}")

    def expect(self, token: str, description: str) -> None:
        if self.tokens[-1] != token:
            raise self.complaint(description)
        self.tokens.pop()

    def chain(self, operand: Callable[[], Tree], *wanted: str) -> Tree:
        signs, operands = [], [operand()]
        while sign := self.take(*wanted):
            signs.append(sign)
            operands.append(operand())
        return Chain(tuple(signs), tuple(operands)) if signs else operands[0]

    def either(self) -> Tree:
        return self.chain(self.both, "or")

    def both(self) -> Tree:
        return self.chain(self.negation, "and")

    def negation(self) -> Tree:
        count = 0
        while "not" not in self.declared and self.take("not"):
            count += 1
        tree = self.chain(self.sum, *COMPARISONS)
        for _ in range(min(count, 2 - count % 2)):
            tree = Prefix("not", tree)
        return tree

    def sum(self) -> Tree:
        return self.chain(self.product, "+", "-")

    def product(self) -> Tree:
        return self.chain(self.signed, "*", "/", "%")

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            raise InputError(f"is nested past the limit of {limits.EXPRESSION_NESTING}; move terms to [let]")
        if sign := self.take("+", "-"):
            tree = Prefix(sign, self.signed())
        else:
            tree = self.atom()
            if self.take("^", "**"):
                tree = Chain(("^",), (tree, self.signed()))
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        if self.take("("):
            tree = self.either()
            self.expect(")", "an operator or ')'")
            return tree
        if re.match(r"\.?[0-9]", self.tokens[-1]):
            return float(self.tokens.pop())
        if not self.tokens[-1].isidentifier():
            raise self.complaint("a number, a name or '('")
        name = self.tokens.pop()
        if self.take("("):
            if name not in self.functions and name not in self.declared and name != "t":
                raise unknown(name, self.functions, "function")
            return Call(name, () if self.take(")") else self.listed(")"))
        subscripts: tuple[Tree, ...] = ()
        while self.take("["):
            subscripts += self.listed("]")
        return Name(name, subscripts)

    def listed(self, closing: str) -> tuple[Tree, ...]:
        trees = [self.either()]
        while self.take(","):
            trees.append(self.either())
        self.expect(closing, f"an operator, ',' or '{closing}'")
        return tuple(trees)
