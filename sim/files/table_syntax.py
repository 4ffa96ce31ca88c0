"""How a text table is written: its separator, its decimal mark, and its numbers."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...model.errors import InputError
from ...model.params import check_choice

SEPARATORS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}

_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": "", "\x1a": "", "\0": ""}
)
_SPACED_COMPLEX = re.compile(r"(?<=[\d.]) *([+-]) *(?=[\d.,]+(?:[eE][+-]?\d+)?[ij]\b)")
_NUMBER = re.compile(
    r"\(?[+-]?(?:[\d.][\d.e+-]*|nan|inf(?:inity)?|[ij])(?:[+-](?:nan|inf))?\*?[ij]?\)?",
    re.IGNORECASE,
)

Row = tuple[int, list[str]]
"""A line's number, and its fields."""


class Syntax(NamedTuple):
    separator: str
    decimal: str

    def split(self, line: str) -> list[str]:
        """The fields, without the empty ones at the end."""
        if self.separator == " ":
            fields = [field.strip('"') for field in _SPACED_COMPLEX.sub(r"\1", line).split()]
        elif '"' in line:
            fields = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            fields = line.split(self.separator)
        fields = [field.strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        return fields

    def number(self, field: str) -> float | complex | None:
        """A real number, or a complex one as MATLAB or Python prints it."""
        if self.decimal == ",":
            if "." in field:
                return None
            field = field.replace(",", ".")
        if "i" not in field and "j" not in field and "_" not in field:
            try:
                return float(field)
            except ValueError:
                pass
        field = _SPACED_COMPLEX.sub(r"\1", field).removeprefix("'")
        if not _NUMBER.fullmatch(field) or field.lower() in ("i", "j"):
            return None
        try:
            value = complex(re.sub(r"\*?[iI](?=\)?$)", "j", field))
        except ValueError:
            return None
        return value if field.rstrip(")")[-1] in "ijIJ" else value.real

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        for number, line in lines:
            try:
                if fields := self.split(line):
                    yield number, fields
            except csv.Error as error:
                raise InputError(f"line {number}: {error}") from None


def clean_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered from 1, and without the empty ones."""
    for number, line in enumerate(lines, start=1):
        line = (
            line if line.isascii() and line[:1] > "\x1a" else line.translate(_TYPOGRAPHY)
        ).rstrip("\r\n")
        if line.strip():
            yield number, line


def detect_syntax(
    lines: list[tuple[int, str]], separator: str | None, decimal: str | None
) -> Syntax:
    """The way of reading the first lines that finds the most numbers in them."""
    if separator is not None:
        separator = {"\t": "tab", "\\t": "tab", " ": "space"}.get(separator, separator)
        check_choice("--separator", separator, SEPARATORS)
    if decimal is not None:
        check_choice("--decimal", decimal, (".", ","))
    candidates = [
        Syntax(mark, point)
        for mark in ([SEPARATORS[separator]] if separator else SEPARATORS.values())
        for point in ([decimal] if decimal else ".,")
    ]

    def score(syntax: Syntax) -> tuple[int, int]:
        """Lines that hold a number, and then the fewest fields that do not."""
        parsed = [
            [syntax.number(f) is not None for f in fields if f] for _, fields in syntax.rows(lines)
        ]
        return sum(map(any, parsed)), -sum(row.count(False) for row in parsed if any(row))

    scores = {syntax: score(syntax) for syntax in candidates}
    best = [syntax for syntax in candidates if scores[syntax] == max(scores.values())]
    if not scores[best[0]][0]:
        raise InputError(f"holds no numbers in its first {len(lines)} line(s)")
    return _settle_commas(best, lines)


def _settle_commas(best: list[Syntax], lines: list[tuple[int, str]]) -> Syntax:
    """A line such as 12,5 is two whole numbers, or one with a decimal comma."""
    split = Syntax(",", ".")
    if split not in best or best[0].decimal == ".":
        return best[0]
    widths = Counter(
        len(fields)
        for _, fields in split.rows(lines)
        if all(split.number(f) is None for f in fields)
    )
    if widths[2] or all(len(fields) == 1 for _, fields in split.rows(lines)):
        return split
    number, line = next(pair for pair in reversed(lines) if "," in pair[1])
    raise InputError(
        f"line {number}, {line.strip()!r}, could be two numbers or one with a decimal comma: "
        f"say --decimal . or --decimal ,"
    )
