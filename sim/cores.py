# amaranth: UnusedElaboratable=no
"""The registry of cores. Every verb serves whatever is listed here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import hdl, model
from ..model import reference
from ..model.golden import GoldenModel
from ..model.params import Params, check_choice
from ..model.reference.common import Receiver
from ..model.reference.params import no_hardware


@dataclass(frozen=True)
class CoreKind:
    """The implementations of one core. Each takes its parameter object."""

    params: type[Params]
    reference: Callable[[Any], Receiver]
    golden: Callable[[Any], GoldenModel]
    component: Callable[..., hdl.Core]


CORES = {
    kind.params.core: kind
    for kind in (
        CoreKind(model.EkfFastParams, reference.EkfFastReference, model.EkfFastModel, hdl.EkfFast),
        CoreKind(model.EkfParams, reference.EkfReference, model.EkfModel, hdl.Ekf),
        CoreKind(model.KlmsParams, reference.KlmsReference, model.KlmsModel, hdl.Klms),
        CoreKind(model.KlmsFastParams, reference.KlmsReference, model.KlmsFastModel, hdl.KlmsFast),
        CoreKind(model.MlseParams, reference.MlseReference, model.MlseModel, hdl.Mlse),
    )
}

FLOAT_CORES = {
    kind.params.core: kind
    for kind in (
        CoreKind(
            reference.AdaptiveEkfParams, reference.AdaptiveEkfReference, no_hardware, no_hardware
        ),
        CoreKind(reference.JointEkfParams, reference.JointEkfReference, no_hardware, no_hardware),
    )
}
"""Those that exist only as float references."""


def find_core(name: str) -> CoreKind:
    kinds = CORES | FLOAT_CORES
    check_choice("core", name, kinds)
    return kinds[name]


def golden_model(params: Params) -> GoldenModel:
    """A fresh golden model of whichever core ``params`` describes."""
    return find_core(params.core).golden(params)


def component(params: Params) -> hdl.Core:
    """The Amaranth component of whichever core ``params`` describes."""
    return find_core(params.core).component(params)
