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

    def __init__(self, model: GoldenModel, params: Params) -> None:
        self._model, self._decode = model, params.decoder()
        model.reset()

    def process(self, samples: Complexes, known: Complexes, last: bool) -> Result:
        params = self._model.params
        return self._decode(self._model.process(params.encode(samples, known, last=last)))


def open_engine(
    engine: str, params: Params, port: str | None = None, built: Params | None = None
) -> Callable[[], Receiver]:
    """A function that starts a burst. A core that was ``built`` otherwise has its controls set."""
    check_choice("engine", engine, ENGINES)
    if engine != "float" and isinstance(params, FloatParams):
        no_hardware(params)
    if (engine == "board") != (port is not None):
        raise InputError("--engine board and --port go together")
    if engine == "float":
        return partial(find_core(params.core).reference, params)
    built, model_of = built or params, RtlModel if engine == "rtl" else golden_model
    model = model_of(built) if port is None else BoardModel(built, port)
    if built != params:
        model.set_controls(built.control_words(params))
    return partial(_WordReceiver, model, params)
