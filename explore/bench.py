"""A design's trial, on whichever bench suits its core."""

from functools import lru_cache
from typing import NamedTuple

from ..model.params import Params
from ..model.tracker.params import ChannelParams
from .carrier import CarrierBench
from .stimulus import Stimulus
from .tracker import TrackerBench
from .trial import Trial


class Setup(NamedTuple):
    """All that a bench follows from. It travels to the workers, and each builds its own."""

    reference: Params
    stimulus: Stimulus
    fresh: bool = False
    """Longer signals, from a seed that the search never saw."""


@lru_cache(maxsize=2)
def bench_for(setup: Setup) -> CarrierBench | TrackerBench:
    params, stimulus, fresh = setup
    if isinstance(params, ChannelParams):
        return TrackerBench(params, stimulus, fresh)
    return CarrierBench(params, stimulus, fresh)


def run_trial(design: Params, setup: Setup) -> Trial:
    return bench_for(setup).trial(design)
