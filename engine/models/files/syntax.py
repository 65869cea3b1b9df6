"""This module parses one formula of a model file into a syntax tree, by recursive descent (Aho et al. 2006).

In the grammar, braces mean any number of repeats, and square brackets mean an optional part.

    disjunction = conjunction {"or" conjunction}
    conjunction = negation {"and" negation}
    negation    = {"not"} comparison
    comparison  = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum         = product {("+" | "-") product}
    product     = factor {("*" | "/" | "%") factor}
    factor      = ("+" | "-") factor | atom [("^" | "**") factor]
    atom        = number | name {"[" list "]"} | name "(" [list] ")" | "(" disjunction ")"
    list        = disjunction {"," disjunction}
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TypeAlias

from ...errors import InputError, quoted, unknown
from ...support import limits
from .vocabulary import COMPARISONS

# A token is a number, a name, an operator of two characters, or any other character but a space.
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\*\*|[<>=!]=|\S")
# A formula that was pasted from a paper may have typeset minus signs, multiplication signs and comparisons.
_TYPESET_TO_ASCII = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "≤": "<=", "≥": ">=", "≠": "!="},
)
# When it meets a token from another language, an error suggests what to write instead.
_SUGGESTIONS = {"=": "==", "&": "and", "|": "or", "!": "not", "~": "not", "?": "if(test, a, b)", "if": "if(test, a, b)"}
_END = ""


@dataclass(frozen=True)
class Name:
    """This node is a name with any subscripts, such as r or N[i+1]. Both A[i][j] and A[i,j] have two subscripts."""

    name: str
    subscripts: tuple["Tree", ...] = ()


@dataclass(frozen=True)
class Call:
    """This node is a call of a function, such as min(x, 1)."""

    name: str
    arguments: tuple["Tree", ...]


@dataclass(frozen=True)
class Prefix:
    """This node applies one of the unary operators +, - and `not` to an operand."""

    operator: str
    operand: "Tree"


@dataclass(frozen=True)
class Chain:
    """This node is a row of operands with operators of one precedence between them, such as a - b + c.

    It is read from left to right. Keeping the row flat means that a long sum does not make a deep tree.
    """

    operators: tuple[str, ...]
    operands: tuple["Tree", ...]


Tree: TypeAlias = float | Name | Call | Prefix | Chain


def parse_formula(text: str, declared: Collection[str], functions: Collection[str]) -> Tree:
    """Return the syntax tree of a formula, or raise an `InputError` that says what was expected.

    `declared` holds the names that the file declares, which take priority over words of the language such as `not`.
    `functions` holds the names that may be called.
    """
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is over the limit of {limits.EXPRESSION_LENGTH:,} characters; move terms to [let]")
    parser = _Parser(_TOKEN.findall(text.translate(_TYPESET_TO_ASCII)), declared, functions)
    tree = parser.disjunction()
    parser.expect(_END, "an operator such as *")
    return tree


class _Parser:
    """The parser has methods for the rules of the grammar, each of which consumes tokens and returns their tree.

    The tokens that remain are a stack, with the next one on top and `_END` at the bottom.
    """

    def __init__(self, tokens: list[str], declared: Collection[str], functions: Collection[str]) -> None:
        self.tokens = [_END, *reversed(tokens)]
        self.declared = declared
        self.functions = functions
        self.depth = 0

    def accept(self, *wanted: str) -> str:
        """Consume and return the next token if it is one of `wanted`, and otherwise return an empty string."""
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def expect(self, token: str, description: str) -> None:
        """Consume the next token, which must be `token`. If it is not, the error says `description` was expected."""
        if self.tokens[-1] != token:
            raise self.syntax_error(description)
        self.tokens.pop()

    def syntax_error(self, expected: str) -> InputError:
        """Return the error for an unexpected next token, with a suggestion if it comes from another language."""
        token = self.tokens[-1]
        fix = f"; write {_SUGGESTIONS[token]}" if token in _SUGGESTIONS and token not in self.declared else ""
        return InputError(f"expected {expected}, but found {'the end' if token == _END else quoted(token)}{fix}")

    def chain(self, parse_operand: Callable[[], Tree], *allowed: str) -> Tree:
        """Parse operands that are separated by any of the `allowed` operators. A lone operand is returned as it is."""
        operators, operands = [], [parse_operand()]
        while operator := self.accept(*allowed):
            operators.append(operator)
            operands.append(parse_operand())
        return Chain(tuple(operators), tuple(operands)) if operators else operands[0]

    def disjunction(self) -> Tree:
        """Parse a whole expression, since `or` is the operator that binds least tightly."""
        return self.chain(self.conjunction, "or")

    def conjunction(self) -> Tree:
        """Parse operands that are joined by `and`."""
        return self.chain(self.negation, "and")

    def negation(self) -> Tree:
        """Parse a sum or a comparison of sums, with any number of `not` before it."""
        count = 0
        while "not" not in self.declared and self.accept("not"):
            count += 1
        tree = self.chain(self.sum, *COMPARISONS)
        # Three negations equal one, which keeps the tree shallow. Two do not cancel, as they turn a number into 1 or 0.
        needed = 1 if count % 2 else min(count, 2)
        for _ in range(needed):
            tree = Prefix("not", tree)
        return tree

    def sum(self) -> Tree:
        """Parse products that are added or subtracted."""
        return self.chain(self.product, "+", "-")

    def product(self) -> Tree:
        """Parse factors that are joined by multiplication, division or remainder."""
        return self.chain(self.factor, "*", "/", "%")

    def factor(self) -> Tree:
        """Parse an atom with any signs before it and any power after it, so that -x^2 is -(x^2).

        Every kind of nesting passes through this rule, so the depth is limited here.
        """
        self.depth += 1
        if self.depth > limits.EXPRESSION_NESTING:
            raise InputError(f"is nested past the limit of {limits.EXPRESSION_NESTING}; move terms to [let]")
        if sign := self.accept("+", "-"):
            tree = Prefix(sign, self.factor())
        else:
            tree = self.atom()
            if self.accept("^", "**"):
                tree = Chain(("^",), (tree, self.factor()))
        self.depth -= 1
        return tree

    def atom(self) -> Tree:
        """Parse an expression in round brackets, a number, a call, or a name with any subscripts."""
        if self.accept("("):
            tree = self.disjunction()
            self.expect(")", "an operator or ')'")
            return tree
        if re.match(r"\.?[0-9]", self.tokens[-1]):
            return float(self.tokens.pop())
        if not self.tokens[-1].isidentifier():
            raise self.syntax_error("a number, a name or '('")
        name = self.tokens.pop()
        if self.accept("("):
            # A variable before a bracket, as in r(1 - x), is let through, and is later reported as a missing *.
            if name not in self.functions and name not in self.declared and name != "t":
                raise unknown(name, self.functions, "function")
            return Call(name, () if self.accept(")") else self.expression_list(")"))
        subscripts: tuple[Tree, ...] = ()
        while self.accept("["):
            subscripts += self.expression_list("]")
        return Name(name, subscripts)

    def expression_list(self, closing: str) -> tuple[Tree, ...]:
        """Parse expressions that are separated by commas, and the `closing` bracket after them."""
        trees = [self.disjunction()]
        while self.accept(","):
            trees.append(self.disjunction())
        self.expect(closing, f"an operator, ',' or '{closing}'")
        return tuple(trees)
