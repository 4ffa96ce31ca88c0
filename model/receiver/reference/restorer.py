"""The restorer: gives back, as a phase, all that centring has taken off the carrier."""

from ...jit import compiled
from ...record import Record
from .mixer import mix


class RestorerState(Record):
    offset: float
    rotation: float


@compiled
def restore(s: RestorerState, sample: complex, offset: float, alias: float) -> complex:
    """``offset`` is the one that centring gave, the restorer's ``delay`` ago."""
    restored = mix(sample, -s.rotation)
    s.rotation, s.offset = (s.rotation + s.offset + alias) % 1, offset
    return restored
