"""Each core's algorithm in floating point, and the fuller filters that the cores simplify."""

from ..ekf.reference import EkfReference
from ..ekf_fast.reference import EkfFastReference
from ..klms.reference import KlmsReference
from ..mlse.reference import MlseReference
from ..receiver.reference import ReceiverReference
from .adaptive_ekf import AdaptiveEkfParams, AdaptiveEkfReference
from .joint_ekf import JointEkfParams, JointEkfReference

__all__ = [
    "AdaptiveEkfParams",
    "AdaptiveEkfReference",
    "EkfFastReference",
    "EkfReference",
    "JointEkfParams",
    "JointEkfReference",
    "KlmsReference",
    "MlseReference",
    "ReceiverReference",
]
