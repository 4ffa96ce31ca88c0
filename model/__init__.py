"""Each core's parameters and its bit-true golden model. Nothing here knows of Amaranth."""

from .carrier import Recovery
from .channel import Tracking
from .constellation import Constellation
from .ekf.golden import EkfModel
from .ekf.params import EkfFormats, EkfParams
from .ekf_fast.golden import EkfFastModel
from .ekf_fast.params import EkfFastFormats, EkfFastParams
from .errors import CheckError, InputError, KalsyncError, ToolError
from .fixed import UQ, Format, Q
from .klms.golden import KlmsModel
from .klms.params import KlmsFormats, KlmsParams
from .params import Params

__all__ = [
    "UQ",
    "CheckError",
    "Constellation",
    "EkfFastFormats",
    "EkfFastModel",
    "EkfFastParams",
    "EkfFormats",
    "EkfModel",
    "EkfParams",
    "Format",
    "InputError",
    "KalsyncError",
    "KlmsFormats",
    "KlmsModel",
    "KlmsParams",
    "Params",
    "Q",
    "Recovery",
    "ToolError",
    "Tracking",
]
