"""The golden mixer, resampler and matched filter in a row, on a perfect clock."""

import numpy as np

from kalsync.model.fixed import FLOOR
from kalsync.model.jit import compiled
from kalsync.model.pair import pair_at
from kalsync.model.payload import from_pairs, to_pairs
from kalsync.model.receiver.matched_filter import MatchedFilterState, match, new_history
from kalsync.model.receiver.mixer import mix
from kalsync.model.receiver.resampler import ResamplerState, add_sample, end_sum, octave_at


def on_time_samples(params, received, delay):
    """What a receiver's filters give at the centre of each symbol.

    That of the first lies ``delay`` after the first sample, which is a symbol at most.
    """
    stages, f, n = params.synchronizer, params.formats, np.arange(len(received))
    time = n / params.samples_per_symbol + 1 - delay
    ticks = np.diff(np.floor(2 * time), prepend=-1).astype(np.int64)
    angles = f.mixer_angle.quantize((n * params.center + 0.5) % 1 - 0.5, FLOOR)
    resampler, matched_filter = stages.resampler.design, stages.matched_filter.design
    out = np.zeros((ticks.sum(), 2), np.int64)
    _run(
        stages.mixer.design, resampler, matched_filter,
        ResamplerState.new(), MatchedFilterState.new(), new_history(matched_filter),
        octave_at(resampler, params.rates.nominal_word),
        to_pairs(received, f.sample), angles, f.position.quantize(time % 2, FLOOR), ticks, out,
    )  # fmt: skip
    return from_pairs(out[2 * (stages.filter_delay + 1) :: 2], f.filtered)


@compiled
def _run(
    mixer, resampler, matched_filter, sums, ring, history, octave, samples, angles, positions,
    ticks, out,
):  # fmt: skip
    count = 0
    for n in range(len(samples)):
        for _ in range(ticks[n]):
            resampled = end_sum(resampler, sums, octave)
            out[count, 0], out[count, 1] = match(matched_filter, ring, history, resampled)
            count += 1
        add_sample(resampler, sums, mix(mixer, pair_at(samples, n), angles[n]), positions[n])
