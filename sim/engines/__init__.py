"""The four ways to run a core. Each gives a fresh receiver for every burst."""

from collections.abc import Callable
from functools import partial

from ...hdl.registry import find_core, golden_model
from ...model.arrays import Complexes
from ...model.errors import InputError
from ...model.floating import Receiver
from ...model.golden import GoldenModel
from ...model.params import Params, check_choice
from ...model.reference.params import FloatParams, no_hardware
from ...model.results import Result
from .board import BoardModel
from .rtl import RtlModel

ENGINES = ("float", "fixed", "rtl", "board")


class _WordReceiver:
    """Quantises samples for a model that works in words, and reads its results."""

    def __init__(self, model: GoldenModel) -> None:
        self._model, self._decode = model, model.params.decoder()
        model.reset()

    def process(self, samples: Complexes, known: Complexes, last: bool) -> Result:
        params = self._model.params
        return self._decode(self._model.process(params.encode(samples, known, last=last)))


def open_engine(engine: str, params: Params, port: str | None = None) -> Callable[[], Receiver]:
    """A function that starts a burst."""
    check_choice("engine", engine, ENGINES)
    if engine != "float" and isinstance(params, FloatParams):
        no_hardware(params)
    if (engine == "board") != (port is not None):
        raise InputError("--engine board and --port go together")
    if engine == "float":
        return partial(find_core(params.core).reference, params)
    if port is not None:
        return partial(_WordReceiver, BoardModel(params, port))
    return partial(_WordReceiver, RtlModel(params) if engine == "rtl" else golden_model(params))
