"""The cores as Amaranth components. Each has a valid/ready stream ``i`` in and ``o`` out."""

from .axi.wrapper import AxiCore
from .core import Core
from .ekf.core import Ekf
from .ekf_fast.core import EkfFast
from .klms.core import Klms
from .klms_fast.core import KlmsFast
from .mlse.core import Mlse
from .receiver.core import Receiver
from .verilog import to_verilog

__all__ = [
    "AxiCore",
    "Core",
    "Ekf",
    "EkfFast",
    "Klms",
    "KlmsFast",
    "Mlse",
    "Receiver",
    "to_verilog",
]
