"""The cores as Amaranth components. Each has a valid/ready stream ``i`` in and ``o`` out."""

from .core import Core, to_verilog
from .ekf.core import Ekf
from .ekf_fast.core import EkfFast
from .mlse.core import Mlse
from .tracker.klms import Klms
from .tracker.klms_fast import KlmsFast

__all__ = ["Core", "Ekf", "EkfFast", "Klms", "KlmsFast", "Mlse", "to_verilog"]
