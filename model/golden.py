"""The interface of a golden model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from .params import Params
from .payload import Words, join_words, slice_words
from .stage import StageParams


class StageModel(ABC):
    """Starts as the stage does after reset, and keeps its state from one call to the next."""

    def __init__(self, params: StageParams) -> None:
        self.params = params
        self._controls: Words = {}
        self.set_controls(params.control_words())
        self.reset()

    @abstractmethod
    def reset(self) -> None:
        """As a clock of reset does. The controls keep their values."""

    def set_controls(self, words: Mapping[str, int]) -> None:
        """Change fields of the ``controls`` port, as hardware may while no result is owed."""
        changed = {name: np.array([word]) for name, word in words.items()}
        self._controls = self.params.controls.check(self._controls | changed)

    def process(self, words: Words) -> Words:
        """The output transfers that these input transfers release."""
        return self._process(self.params.input.check(words))

    @abstractmethod
    def _process(self, words: Words) -> Words: ...

    def _blank_results(self, words: Words) -> Words:
        """One for each input transfer, with only its ``last`` and its ``tag`` filled in."""
        results = self.params.output.empty(len(words["last"]))
        return results | {name: words[name].copy() for name in ("last", "tag") if name in results}

    @property
    def _control_words(self) -> dict[str, int]:
        return {name: self._control(name) for name in self._controls}

    def _control(self, name: str) -> int:
        return int(self._controls[name][0])


class GoldenModel(StageModel):
    """The golden model of a whole core."""

    params: Params

    def __init__(self, params: Params) -> None:
        super().__init__(params)


class BurstModel(GoldenModel):
    """The golden model of a core to which ``restart`` is a reset, just before its sample."""

    def _process(self, words: Words) -> Words:
        starts = np.flatnonzero(words["restart"]).tolist()
        if not starts:
            return self._continue_burst(words)
        results = [self._continue_burst(slice_words(words, 0, starts[0]))]
        for start, stop in pairwise([*starts, len(words["restart"])]):
            results.append(self._held_results())
            self.reset()
            results.append(self._continue_burst(slice_words(words, start, stop)))
        return join_words(results)

    @abstractmethod
    def _continue_burst(self, words: Words) -> Words:
        """The results that these samples release. It need not look at ``restart``."""

    def _held_results(self) -> Words:
        """Those that still wait for later samples, which a restart gives first."""
        return self.params.output.empty(0)
