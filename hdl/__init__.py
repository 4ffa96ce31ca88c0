"""The cores as Amaranth components. Each has a valid/ready stream ``i`` in and ``o`` out."""

from .core import Core, to_verilog
from .ekf.core import Ekf
from .ekf_fast.core import EkfFast
from .klms import Klms

__all__ = ["Core", "Ekf", "EkfFast", "Klms", "to_verilog"]
