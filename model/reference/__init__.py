"""Each core's algorithm in floating point, and the fuller filters that the cores simplify."""

from .adaptive_ekf import AdaptiveEkfParams, AdaptiveEkfReference
from .ekf import EkfReference
from .ekf_fast import EkfFastReference
from .joint_ekf import JointEkfParams, JointEkfReference
from .klms import KlmsReference
from .mlse import MlseReference

__all__ = [
    "AdaptiveEkfParams",
    "AdaptiveEkfReference",
    "EkfFastReference",
    "EkfReference",
    "JointEkfParams",
    "JointEkfReference",
    "KlmsReference",
    "MlseReference",
]
