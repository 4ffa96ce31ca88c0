"""Each core's algorithm in floating point, and the fuller filters that the cores simplify."""

from .ekf import EkfReference
from .ekf_fast import EkfFastReference
from .klms import KlmsReference
from .mlse import MlseReference

__all__ = ["EkfFastReference", "EkfReference", "KlmsReference", "MlseReference"]
