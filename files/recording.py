"""What every reader gives."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.errors import InputError

Samples = NDArray[Any]
"""Real or complex, in floating point. An integer format's full scale is 1."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what a file leaves open. ``None`` lets the file speak."""

    format: str | None = None
    variable: str | None = None
    """In a .mat or .npz file: one name, or those of I and Q with a comma between.

    In a SigMF archive or folder: the name of a recording.
    """
    channel: int | None = None
    """Counted from 0."""
    bursts: str | None = None
    """Whether a matrix has its bursts in ``rows`` or ``columns``; ``none`` for rows of I and Q.

    ``none`` also reads all the captures of a SigMF recording as one burst.
    """
    columns: str | None = None
    """In a table: one column, or those of I and Q with a comma between, by name or from 1."""
    separator: str | None = None
    decimal: str | None = None


@dataclass(frozen=True, kw_only=True)
class Recording:
    read: Callable[[int, int, int], Iterator[Samples]]
    """Takes a row, a first sample and a block size, and gives blocks to the end of the row."""
    length: int | None
    """Samples in each row, if that is known before they are read and is the same for all."""
    lengths: tuple[int, ...] = ()
    """Of each row, if they differ."""
    is_real: bool
    rows: int | None = None
    """``None`` for one burst, whose results then have no axis of rows."""
    has_scale: bool = True
    """False for integers and sound files, whose full scale is arbitrary."""
    sample_rate: float | None = None
    companions: tuple[Path, ...] = ()
    """Other files that belong to it."""
    is_stream: bool = False
    """It can be read only once, and may have no end."""
    is_retuned: bool = False
    """Its bursts were not all recorded at one frequency."""
    warnings: tuple[str, ...] = ()
    """What is doubtful about the file. Each reads on from the file's name."""

    def length_of(self, row: int) -> int | None:
        return self.lengths[row] if self.lengths else self.length


class Span(NamedTuple):
    row: int
    start: int
    stop: int


def recut(recording: Recording, spans: Sequence[Span]) -> Recording:
    """Those parts of a recording, each as a burst."""

    def read(row: int, start: int, size: int) -> Iterator[Samples]:
        span = spans[row]
        left = span.stop - span.start - start
        blocks = recording.read(span.row, span.start + start, min(size, left))
        while left > 0:
            yield (block := next(blocks)[:left])
            left -= len(block)

    lengths = tuple(span.stop - span.start for span in spans)
    are_equal = len(set(lengths)) == 1
    return dataclasses.replace(
        recording,
        read=read,
        length=lengths[0] if are_equal else None,
        lengths=() if are_equal else lengths,
        rows=len(spans) if len(spans) > 1 else None,
        is_retuned=recording.is_retuned and len(spans) > 1,
    )


def by_slices(
    fetch: Callable[[int, int, int], Samples], length: int
) -> Callable[[int, int, int], Iterator[Samples]]:
    """``Recording.read`` for a file that can ``fetch`` any (row, start, stop)."""
    return lambda row, start, size: (
        fetch(row, at, min(at + size, length)) for at in range(start, length, size)
    )


def skipping(blocks: Iterator[Samples], count: int) -> Iterator[Samples]:
    for block in blocks:
        if count < len(block):
            yield block[count:]
        count = max(count - len(block), 0)


def as_complex(re: Samples, im: Samples) -> Samples:
    # Not re + 1j * im, which would spread an infinity or a NaN and warn of it.
    joined = np.empty(len(re), np.complex128)
    joined.real, joined.imag = re, im
    return joined


def unreadable(path: Path, kind: str, damage: object) -> InputError:
    """For a file at which a library gave up, without saying where."""
    return InputError(f"is truncated at byte {path.stat().st_size}, or is not {kind}: {damage}")


def pick_channel(options: ReadOptions, channels: int, is_real: bool) -> int | None:
    """The channel to read; or ``None`` for two real ones, as I and Q."""
    if options.channel is not None and not 0 <= options.channel < channels:
        raise InputError(
            f"--channel {options.channel} is not among its channels, 0 to {channels - 1}"
        )
    if options.channel is not None or channels == 1:
        return options.channel or 0
    if channels == 2 and is_real:
        return None
    raise InputError(f"holds {channels} channels: choose one with --channel, 0 to {channels - 1}")
