"""CSV and other text, as a spreadsheet, an oscilloscope or MATLAB saves it."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError
from ...model.settings import check_names
from .arrays import open_matrix
from .recording import ReadOptions, Recording, Samples, as_complex, skipping
from .table_syntax import Row, Syntax, clean_lines, detect_syntax
from .text import encoding_of

_SURVEYED_LINES = 600
_WIDEST = 32
"""A line with more numbers than this holds a whole burst."""

_IN_PHASE = re.compile(r"(i|re|real|in.?phase)(\b|_).*|.*(\b|_)(i|re|real)")
_QUADRATURE = re.compile(r"(q|im|imag|imaginary|quadrature)(\b|_).*|.*(\b|_)(q|im|imag)")
_POLAR = re.compile(r"(phase|angle|arg|mag|magnitude|abs)(\b|_).*")
_SECONDS = re.compile(r"(t|time|seconds?)([ _]*[(\[]?(?P<unit>[mµun]?)s(ec)?[)\]]?)?")
_UNITS = {"": 1, "m": 1e-3, "µ": 1e-6, "u": 1e-6, "n": 1e-9}


class _Survey(NamedTuple):
    """What the first lines show."""

    syntax: Syntax
    first_line: int
    width: int
    names: dict[int, str]
    columns: dict[int, Samples]
    """The numeric ones, by their place."""


def open_table(path: Path, options: ReadOptions) -> Recording:
    lines = list(itertools.islice(_lines(path), _SURVEYED_LINES))
    if not lines:
        raise InputError("holds no samples")
    survey = _survey(lines, options)
    if len(survey.columns) > _WIDEST and not options.columns:
        return _by_rows(path, survey, options)

    chosen, sample_rate = _choose_columns(survey, options)
    is_complex = len(chosen) == 2 or np.iscomplexobj(survey.columns[chosen[0]])

    def blocks(size: int) -> Iterator[Samples]:
        rows = _data_rows(path, survey)
        while block := [_values(survey, row, chosen) for row in itertools.islice(rows, size)]:
            values = np.array(block)
            if np.iscomplexobj(values) and (len(chosen) == 2 or not is_complex):
                raise InputError("mixes complex numbers into a column of real ones")
            yield as_complex(*values.T) if len(chosen) == 2 else values[:, 0]

    return Recording(
        read=lambda row, start, size: skipping(blocks(min(size, 1 << 16)), start),
        length=None,
        is_real=not is_complex,
        has_scale=any(np.any(survey.columns[place].real % 1) for place in chosen),
        sample_rate=sample_rate,
    )


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(4096))
    with path.open(encoding=encoding, errors="replace") as text:
        yield from clean_lines(text)


def _data_rows(path: Path, survey: _Survey) -> Iterator[Row]:
    lines = (
        pair
        for pair in _lines(path)
        if pair[0] >= survey.first_line and pair[1].lstrip()[0] not in "#%"
    )
    return survey.syntax.rows(lines)


def _survey(lines: list[tuple[int, str]], options: ReadOptions) -> _Survey:
    """The data start at the first line that has numbers wherever most lines have them."""
    data_lines = [pair for pair in lines if pair[1].lstrip()[0] not in "#%"]
    syntax = detect_syntax(data_lines, options.separator, options.decimal)
    rows = list(syntax.rows(data_lines))
    numeric = [
        frozenset(k for k, f in enumerate(fields) if syntax.number(f) is not None)
        for _, fields in rows
    ]
    weights = Counter[frozenset[int]]()
    for places in numeric:
        weights[places] += len(places)
    usual = weights.most_common(1)[0][0]
    width = Counter(
        len(row[1]) for row, places in zip(rows, numeric, strict=True) if places == usual
    ).most_common(1)[0][0]
    first = next(
        k for k, places in enumerate(numeric) if places >= usual and len(rows[k][1]) == width
    )

    # A line of numbers just above, with one of them spoilt, is a sample and not a heading.
    above = rows[first - 1][1] if first else []
    if above and min(usual) in numeric[first - 1] and len(above) <= width and len(usual) > 1:
        first -= 1
    headings = list(syntax.rows((n, line.lstrip("#% ")) for n, line in lines if n < rows[first][0]))
    survey = _Survey(syntax, rows[first][0], width, _names(headings, usual, syntax), {})
    table = [_values(survey, row, sorted(usual), finite=False) for row in rows[first:]]
    return survey._replace(
        columns={
            place: np.array(column) for place, *column in zip(sorted(usual), *table, strict=True)
        }
    )


def _names(headings: list[Row], places: frozenset[int], syntax: Syntax) -> dict[int, str]:
    """From the lines above the data that head every column, or all but an index. Units come last."""
    fitting = [
        {place: fields[place].strip("'").lower() for place in places}
        for _, fields in headings[-2:]
        if len(fields) > max(places)
        and all(syntax.number(fields[place]) is None for place in places)
    ]
    telling = [names for names in fitting if any(map(_QUADRATURE.fullmatch, names.values()))]
    return (telling or fitting or [{}])[0]


def _values(survey: _Survey, row: Row, places: list[int], *, finite: bool = True) -> list[complex]:
    (line, fields), values = row, []
    if len(fields) > survey.width and any(
        survey.syntax.number(f) is not None for f in fields[survey.width :]
    ):
        raise InputError(
            f"line {line} has {len(fields)} fields, where the others have {survey.width}"
        )
    for place in places:
        field = fields[place] if place < len(fields) else ""
        value = survey.syntax.number(field)
        if value is None or (finite and value - value != 0):
            raise InputError(
                f"line {line}, column {place + 1}: {field[:40]!r} is not a finite number"
            )
        values.append(value)
    return values


def _choose_columns(survey: _Survey, options: ReadOptions) -> tuple[list[int], float | None]:
    """One column or I and Q, and the sample rate if there is a column of times."""
    names, places, sample_rate = survey.names, list(survey.columns), None
    for place, column in survey.columns.items():
        if len(places) > 1 and _is_ramp(column):
            places.remove(place)
            if seconds := _SECONDS.fullmatch(names.get(place, "")):
                sample_rate = (
                    (len(column) - 1) / (column[-1] - column[0]) / _UNITS[seconds["unit"] or ""]
                )
    if options.columns:
        return _named_columns(survey, options.columns), sample_rate

    in_phase, quadrature = (
        [p for p in places if part.fullmatch(names.get(p, ""))] for part in (_IN_PHASE, _QUADRATURE)
    )
    complex_ones = [place for place in places if np.iscomplexobj(survey.columns[place])]
    if len(complex_ones) == 1:
        return complex_ones, sample_rate
    if len(in_phase) == len(quadrature) == 1 and in_phase != quadrature:
        return in_phase + quadrature, sample_rate
    is_polar = any(_POLAR.fullmatch(names.get(place, "")) for place in places)
    if len(places) <= 2 and not complex_ones and not is_polar:
        return places, sample_rate
    listed = ", ".join(f"{place + 1} {names.get(place, '')}".strip() for place in places)
    raise InputError(f"has the columns {listed}: name the signal, or its I and Q, with --columns")


def _is_ramp(column: Samples) -> bool:
    """Whether it counts samples or tells the time, as far as its printed digits can."""
    if np.iscomplexobj(column) or len(column) < 8 or not np.isfinite(column).all():
        return False
    line = np.linspace(column[0], column[-1], len(column))
    return bool(column[-1] > column[0] and abs(column - line).max() <= 0.02 * (line[-1] - line[0]))


def _named_columns(survey: _Survey, wanted: str) -> list[int]:
    known = {str(place + 1): place for place in survey.columns}
    known |= {name: place for place, name in survey.names.items() if name}
    chosen = [name.strip().lower() for name in wanted.split(",")]
    check_names(chosen, list(known), "numeric column of the file")
    if len(chosen) > 2:
        raise InputError("--columns takes one column, or two for I and Q")
    return [known[name] for name in chosen]


def _by_rows(path: Path, survey: _Survey, options: ReadOptions) -> Recording:
    """A row vector, or a matrix of bursts, as MATLAB's writematrix leaves them."""
    matrix = np.array(
        [_values(survey, row, list(survey.columns)) for row in _data_rows(path, survey)]
    )
    return open_matrix(matrix, options)
