"""The one gain that stands for a radio's own, ahead of its ADC."""

import math
from collections.abc import Iterable

import numpy as np
import scipy

from ...blocks import Blocks, chunks

_STEP, _STEPS = 16, 9
"""Power is averaged over 16 symbols, and a level must hold for most of 9 such steps."""
_CHUNK = 1 << 18


def loudest_level(bursts: Iterable[Blocks], samples_per_symbol: float) -> float:
    """The rms of the whole band where it is loudest, or 1 for silence. A click does not count.

    At a power of 1 there, the peaks of any neighbour or noise fit the sample's format. A weaker
    signal is for the AGC to raise, as it would have to behind an ADC.
    """
    step = math.ceil(_STEP * samples_per_symbol)
    lasting = brief = 0.0
    for blocks in bursts:
        for chunk in chunks(blocks, step * max(_CHUNK // step, _STEPS)):
            magnitudes = abs(chunk)
            peak = float(magnitudes.max()) or 1.0  # so that no scale overflows when it is squared
            count = max(len(chunk) // step, 1)
            powers = np.mean((magnitudes[: count * step] / peak).reshape(count, -1) ** 2, axis=1)
            held = scipy.ndimage.median_filter(powers, _STEPS, mode="mirror").max()
            lasting = max(lasting, peak * math.sqrt(held))
            brief = max(brief, peak * math.sqrt(powers.max()))
    return lasting or brief or 1.0
