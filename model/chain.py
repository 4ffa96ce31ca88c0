"""A core that is a chain of stages: its parameters and its golden model.

Each stage's results are the next one's samples, field by field under the same names. Every
stage takes ``restart``. If one does not give it, the chain carries it past that stage.
"""

import itertools
import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .errors import InputError
from .golden import GoldenModel, StageModel
from .params import Params
from .payload import Field, Payload, Words
from .stage import StageParams
from .status import Status


@dataclass(frozen=True, kw_only=True)
class ChainParams(Params):
    """Takes what its first stage takes, and gives what its last gives, with the controls of all.

    List it ahead of the base of the core's kind: ``class Mine(ChainParams, CarrierParams)``. If a
    stage is a core itself, that says what the results mean, and gives the status and predictions.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        for stage in self.stages:
            _check_marks(stage)
        for name in ("sample", "tag"):
            stated, taken = super().input.fields.get(name), self.input.fields.get(name)
            if _described(stated) != _described(taken):
                raise InputError(
                    f"for {name}, the settings of {self.core} say {_described(stated)}, but its "
                    f"first stage takes {_described(taken)}"
                )
        for earlier, later in itertools.pairwise(self.stages):
            _check_link(earlier, later)
        names = [name for stage in self.stages for name in stage.controls.fields]
        if shared := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two stages of {self.core} have a control named {shared[0]}")

    @property
    @abstractmethod
    def stages(self) -> Sequence[StageParams]:
        """In the order in which a sample meets them. An option adds one, or leaves one out."""

    @property
    def input(self) -> Payload:
        return self.stages[0].input

    @property
    def output(self) -> Payload:
        return self.stages[-1].output

    @property
    def controls(self) -> Payload:
        return Payload(**{k: f for stage in self.stages for k, f in stage.controls.fields.items()})

    def control_words(self, like: Self | None = None) -> dict[str, int]:
        tuned_as = [None] * len(self.stages) if like is None else like.stages
        if like is not None and list(map(type, tuned_as)) != list(map(type, self.stages)):
            raise InputError(f"one build of {self.core} cannot be tuned as one of other stages")
        words: dict[str, int] = {}
        for stage, other in zip(self.stages, tuned_as, strict=True):
            words |= stage.control_words(other)
        return words

    @property
    def decimation(self) -> float:
        return math.prod(stage.decimation for stage in self.stages)

    @property
    def decision_delay(self) -> int:
        delay = 0
        for stage in reversed(self.stages):
            delay = stage.decision_delay + math.ceil(delay * stage.decimation)
        return delay

    @property
    def _inner_core(self) -> Params | None:
        return next((stage for stage in reversed(self.stages) if isinstance(stage, Params)), None)

    @property
    def status(self) -> list[Status]:
        return self._inner_core.status if self._inner_core else super().status

    def decode(self, words: Words) -> Any:
        if self._inner_core:
            return self._inner_core.decode(words)
        return super().decode(words)  # type: ignore[safe-super]  # that of the core's kind

    def predictions(self) -> dict[str, Any]:
        return self._inner_core.predictions() if self._inner_core else super().predictions()


def _check_marks(stage: StageParams) -> None:
    name = type(stage).__name__
    if not {"last", "restart"} <= stage.input.fields.keys():
        raise InputError(f"{name} must take last and restart, as every stage does")
    if stage.decimation > 1 and "restart" not in stage.output.fields:
        raise InputError(f"{name} decimates, so only it can say which result has restart")


def _check_link(earlier: StageParams, later: StageParams) -> None:
    """Nothing may be dropped or misread."""
    given, taken = earlier.output.fields, later.input.fields
    # The chain carries `restart`. No symbol is known, if no earlier stage takes such marks.
    may_lack = {"restart", "known", "bits"} - ({"known", "bits"} & earlier.input.fields.keys())
    for name in given | taken:
        gives, takes = _described(given.get(name)), _described(taken.get(name))
        if gives != takes and (name in given or name not in may_lack):
            raise InputError(
                f"for {name}, {type(earlier).__name__} gives {gives}, but "
                f"{type(later).__name__} takes {takes}"
            )


def _described(field: Field | None) -> str:
    return f"{field.format}{list(field.shape) or ''}" if field else "nothing"


class ChainModel(GoldenModel):
    """``stages`` are the golden models of ``params.stages``."""

    def __init__(self, params: ChainParams, stages: Sequence[StageModel]) -> None:
        assert [stage.params for stage in stages] == list(params.stages)
        self._stages = stages
        super().__init__(params)

    def reset(self) -> None:
        for stage in self._stages:
            stage.reset()
        self._restarts = [np.zeros(0, np.int64) for _ in self._stages]
        """By stage: those of the samples whose results it still holds."""

    def set_controls(self, words: Mapping[str, int]) -> None:
        super().set_controls(words)
        for stage in self._stages:
            stage.set_controls({name: self._control(name) for name in stage.params.controls.fields})

    def _process(self, words: Words) -> Words:
        for place, stage in enumerate(self._stages):
            samples = stage.params.input.empty(len(words["last"])) | words
            words = stage.process(samples)
            if "restart" not in words:
                waiting = np.append(self._restarts[place], samples["restart"])
                words["restart"], self._restarts[place] = np.split(waiting, [len(words["last"])])
        return {name: words[name] for name in self.params.output.fields}
