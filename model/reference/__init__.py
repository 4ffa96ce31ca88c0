"""Each core's algorithm in floating point, for one burst at a nominal mean power of 1."""

from .ekf import complete_ekf, ekf
from .ekf_fast import ekf_fast
from .klms import klms

__all__ = ["complete_ekf", "ekf", "ekf_fast", "klms"]
