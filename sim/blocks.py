"""Streams of sample blocks.

Every stage that looks at more than one sample at a time first recuts its input into chunks of its
own fixed size. So no result depends on the size of the blocks in which a file was read.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np

from ..model.arrays import Complexes

Blocks = Iterable[Complexes]
Item = TypeVar("Item")

NO_SAMPLES: Complexes = np.zeros(0, np.complex128)


def chunks(blocks: Blocks, size: int) -> Iterator[Complexes]:
    """The same samples, ``size`` at a time. The remainder joins the last chunk."""
    waiting: list[Complexes] = []
    count = 0
    for block in blocks:
        waiting.append(block)
        count += len(block)
        if count >= 2 * size:
            joined = np.concatenate(waiting)
            whole = count // size - 1
            yield from joined[: whole * size].reshape(whole, size)
            waiting, count = [joined[whole * size :]], count - whole * size
    if count:
        yield np.concatenate(waiting)


def mark_last(items: Iterable[Item]) -> Iterator[tuple[Item, bool]]:
    """Each item, and whether it is the last."""
    held: list[Item] = []
    for item in items:
        if held:
            yield held.pop(), False
        held.append(item)
    if held:
        yield held.pop(), True


def with_margins(blocks: Blocks, size: int, margin: int) -> Iterator[tuple[int, Complexes]]:
    """Each chunk's start, and the chunk between ``margin`` samples of its neighbours, or zeros."""
    assert margin <= size
    silence = np.zeros(margin, np.complex128)
    start, before, current = 0, silence, None
    for following in chunks(blocks, size):
        if current is not None:
            yield start, np.concatenate([before, current, following[:margin]])
            start, before = start + len(current), current[-margin:]
        current = following
    if current is not None:
        yield start, np.concatenate([before, current, silence])


def joined(blocks: Blocks) -> Complexes:
    return np.concatenate([NO_SAMPLES, *blocks])
