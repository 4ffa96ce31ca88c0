"""What the carrier references share."""

import numpy as np

from ..arrays import Bools, Complexes, Reals
from ..carrier import CarrierParams, Recovery


def recovery(
    params: CarrierParams, samples: Complexes, phase: Reals, frequency: Reals, locked: Bools
) -> Recovery:
    """The result for estimates in radians and radians per symbol."""
    rotation = np.exp(1j * phase)
    symbols = samples / rotation
    return Recovery(
        symbols=symbols,
        decisions=params.constellation.points[params.constellation.nearest(symbols)],
        phase=np.angle(rotation),
        frequency=frequency / (2 * np.pi),
        locked=locked,
    )
