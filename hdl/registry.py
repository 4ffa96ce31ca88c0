# amaranth: UnusedElaboratable=no
"""The cores by name. Every verb, regression, proof and budget takes its cores from here.

Another package adds one with an entry point in the group ``kalsync.cores``, which names a
``CoreDescription``. ``examples/oversampled`` shows how.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from .. import model
from ..model import floating, reference
from ..model.errors import InputError
from ..model.golden import GoldenModel
from ..model.klms_fast.reference import KlmsFastReference
from ..model.params import Params, check_choice
from ..model.reference.params import no_hardware
from ..model.settings import from_settings
from .core import Core
from .ekf.core import Ekf
from .ekf_fast.core import EkfFast
from .klms.core import Klms
from .klms_fast.core import KlmsFast
from .mlse.core import Mlse
from .receiver.core import Receiver

ENTRY_POINTS = "kalsync.cores"


@dataclass(frozen=True)
class CoreDescription:
    """One core: its parameters, and the three implementations that take them.

    The class of the parameters gives the core's name, its ports, its registers and its kind.
    """

    params: type[Params]
    reference: Callable[[Any], floating.Receiver]
    golden: Callable[[Any], GoldenModel] = no_hardware
    component: Callable[[Any], Core] = no_hardware

    @property
    def name(self) -> str:
        return self.params.core

    @property
    def has_hardware(self) -> bool:
        return self.component is not no_hardware


_BUILT_IN = (
    CoreDescription(
        model.ReceiverParams, reference.ReceiverReference, model.ReceiverModel, Receiver
    ),
    CoreDescription(model.EkfFastParams, reference.EkfFastReference, model.EkfFastModel, EkfFast),
    CoreDescription(model.EkfParams, reference.EkfReference, model.EkfModel, Ekf),
    CoreDescription(model.KlmsParams, reference.KlmsReference, model.KlmsModel, Klms),
    CoreDescription(model.KlmsFastParams, KlmsFastReference, model.KlmsFastModel, KlmsFast),
    CoreDescription(model.MlseParams, reference.MlseReference, model.MlseModel, Mlse),
    CoreDescription(reference.AdaptiveEkfParams, reference.AdaptiveEkfReference),
    CoreDescription(reference.JointEkfParams, reference.JointEkfReference),
)
BUILT_IN = {core.name: core for core in _BUILT_IN}
"""The cores of kalsync itself."""


def core_names() -> list[str]:
    """Those that are built in, and then those of other packages."""
    return list(dict.fromkeys([*BUILT_IN, *_installed()]))


def hardware_cores() -> dict[str, CoreDescription]:
    """By name, leaving out those that exist only in floating point."""
    return {name: core for name in core_names() if (core := find_core(name)).has_hardware}


def check_has_hardware(params: Params) -> None:
    if not find_core(params.core).has_hardware:
        check_choice("core", params.core, hardware_cores())


def find_core(name: str) -> CoreDescription:
    """Another package's code is imported only when its core is asked for."""
    if isinstance(name, str) and name in BUILT_IN:
        return BUILT_IN[name]
    check_choice("core", name, core_names())
    entry = _installed()[name]
    try:
        core = entry.load()
    except Exception as error:  # importing it runs its code, which may raise anything
        raise InputError(f"the core {name} cannot be loaded from {entry.value}: {error}") from error
    if not isinstance(core, CoreDescription) or core.name != name:
        raise InputError(f"{entry.value} is not the CoreDescription of a core named {name}")
    return core


@cache
def _installed() -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=ENTRY_POINTS)}


def params_from(settings: Mapping[str, Any]) -> Params:
    """The parameters of whichever core the key ``core`` names."""
    # People write QPSK. But a sync word is no choice: 0B11 is hexadecimal, and 0b11 binary.
    values = {
        key: value.lower() if isinstance(value, str) and key != "sync_word" else value
        for key, value in settings.items()
    }
    if (core := values.pop("core", None)) is None:
        raise InputError("no core is given: use --core, or set it in the settings")
    params_type = find_core(core).params
    for name in values:
        owners = [other for other, each in BUILT_IN.items() if _has_setting(each.params, name)]
        if owners and not _has_setting(params_type, name):
            raise InputError(f"{name!r} is not a setting of {core}; it is for {', '.join(owners)}")
    return from_settings(params_type, values)


def _has_setting(params_type: type[Params], name: str) -> bool:
    return any(field.name == name for field in fields(params_type))


def golden_model(params: Params) -> GoldenModel:
    """A fresh golden model of whichever core ``params`` describes."""
    return find_core(params.core).golden(params)


def component(params: Params) -> Core:
    """The Amaranth component of whichever core ``params`` describes."""
    return find_core(params.core).component(params)
