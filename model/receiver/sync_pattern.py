"""A sync word as it arrives at each rotation, and how many of its bits may be wrong."""

import itertools
import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Ints
from ..constellation import Constellation
from ..errors import InputError
from ..params import check_count

MOST_BITS = 256
DEFAULT_FALSE_ALARMS = 1e-6
"""For each symbol of random data. The default allows as many errors as stay within it."""
MOST_FALSE_ALARMS = 1e-3
_MOST_DEFAULT_ERRORS = 6
"""Each count of errors then fits in three bits."""
_MOST_SIDELOBE_CHANCE = 0.01
"""That a word amid random data is also found at some one place that overlaps it."""


def parse_word(text: object) -> str:
    """The binary digits of a word in hexadecimal, or in binary after ``0b``."""
    if isinstance(text, str):
        digits = re.sub(r"[\s_]", "", text)
        if digits.startswith("0b"):
            if re.fullmatch("[01]+", digits[2:]):
                return digits[2:]
        elif match := re.fullmatch("(?:0[xX])?([0-9a-fA-F]+)", digits):
            return f"{int(match[1], 16):0{4 * len(match[1])}b}"
    raise InputError(
        f'sync_word must be text: hexadecimal as in "1ACFFC1D" or "0x0b77", or binary as in '
        f'"0b1111100110101", not {text!r}'
    )


def turned_labels(constellation: Constellation) -> Ints:
    """By a number of sectors, and a point's bits: its bits when turned counter-clockwise."""
    sectors = np.arange(constellation.symmetry)[:, None] / constellation.symmetry
    return constellation.nearest(constellation.points * np.exp(2j * np.pi * sectors))


@dataclass(frozen=True, kw_only=True)
class SyncPattern:
    word: str
    constellation: Constellation
    rotations: int
    """Those at which it is sought: the symmetry, or 1 in bits that no rotation changes."""
    is_staggered: bool

    def __post_init__(self) -> None:
        length, c = len(self.digits), self.constellation
        least = c.bits * math.ceil(math.log2(self.rotations / MOST_FALSE_ALARMS) / c.bits)
        most = MOST_BITS - MOST_BITS % c.bits
        if not least <= length <= most:
            reason = ": random data would often hold it" if length < least else ""
            raise InputError(
                f"sync_word has {length} bits, but for {c.name} it must have from {least} to "
                f"{most}{reason}"
            )
        if length % c.bits:
            raise InputError(
                f"sync_word has {length} bits, which is not a whole number of {c.name} symbols of "
                f"{c.bits} bits; for any length, write it in binary after 0b"
            )
        if self._is_ambiguous(0):
            raise InputError(
                f"sync_word {self.word} is ambiguous in {c.name}: it is too like itself when "
                f"shifted or rotated, so choose a word that does not repeat"
            )

    @cached_property
    def digits(self) -> str:
        return parse_word(self.word)

    @cached_property
    def labels(self) -> Ints:
        """By the turn that sets it right, and by symbol: the bits with which the word arrives."""
        size = self.constellation.bits
        sent = [int(self.digits[at : at + size], 2) for at in range(0, len(self.digits), size)]
        return turned_labels(self.constellation)[-np.arange(self.rotations)][:, sent]

    def false_alarms(self, errors: int) -> float:
        """At most so many for each symbol of random data."""
        return self.rotations * _chance_within(len(self.digits), errors)

    def allowed_errors(self, errors: int | None) -> int:
        """``errors`` if the word can bear them, or for ``None`` the default."""
        if errors is None:
            return self._most_errors(DEFAULT_FALSE_ALARMS, _MOST_DEFAULT_ERRORS)
        check_count("sync_errors", errors, 0, len(self.digits))
        most = self._most_errors(MOST_FALSE_ALARMS, errors)
        if errors > most:
            reason = (
                "it could be found at the wrong rotation or place"
                if self._is_ambiguous(most + 1)
                else f"random data would match it within {1 / MOST_FALSE_ALARMS:g} symbols"
            )
            raise InputError(
                f"sync_errors must be at most {most} for the sync word {self.word}, not {errors}: "
                f"with more, {reason}"
            )
        return int(errors)

    def _most_errors(self, false_alarms: float, limit: int) -> int:
        for errors in range(1, limit + 1):
            if self.false_alarms(errors) > false_alarms or self._is_ambiguous(errors):
                return errors - 1
        return limit

    def _is_ambiguous(self, errors: int) -> bool:
        return any(
            _chance_within(shift, errors - distance) > _MOST_SIDELOBE_CHANCE
            if shift
            else distance <= 2 * errors
            for shift, distance in self._distances.items()
        )

    @cached_property
    def _distances(self) -> dict[int, int]:
        """By a shift in bits: the fewest in which two arrivals differ, where they overlap."""
        length, size = len(self.digits), self.constellation.bits
        arrivals = []
        for turn, labels in enumerate(self.labels.tolist()):
            # A quarter turn off, OQPSK comes a rail sooner, with its rails in the other order.
            is_early = self.is_staggered and turn % 2 == 1
            digits = (f"{label:0{size}b}"[:: -1 if is_early else 1] for label in labels)
            arrivals.append((int("".join(digits), 2), is_early))
        least: dict[int, int] = {}
        for (a, a_is_early), (b, b_is_early) in itertools.product(arrivals, repeat=2):
            for shift in range(a_is_early != b_is_early, length, size):
                if shift or a != b:
                    distance = ((a ^ b >> shift) % (1 << (length - shift))).bit_count()
                    least[shift] = min(distance, least.get(shift, length))
        return least


def _chance_within(bits: int, errors: int) -> float:
    """That so many random bits differ from given ones in no more than ``errors``."""
    return sum(math.comb(bits, count) for count in range(errors + 1)) / (1 << bits)
