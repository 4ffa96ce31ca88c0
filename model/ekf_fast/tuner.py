"""The tuner, which moves the gains until the innovations are white.

That is the aim of Aghamohammadi's adaptive filter. An innovation with the sign of those before it
shows a loop that lags, and one with the other sign a loop that chases noise. Each is a vote, and
the top bits of the tally are the rung of ``ladder.py``. Signs alone need no knowledge of the noise.

Votes alone would let a narrow loop lose a carrier that suddenly moves. So when nearly all of them
ask for more gain, an *alarm* halves the tally. A weak signal has none, as it could not bear that.
A gap in PSK raises it too, because the lock may outlast the gap and meet another burst's carrier.
"""

from ..fixed import FLOOR, SATURATE, narrow
from ..jit import compiled
from ..record import Record
from .constants import ALARM_BITS, ALARM_RELIEF, RUNG_BITS, TREND, TREND_DELAY, TUNER_LEAK_BITS


class TunerState(Record):
    tally: int
    """Votes for a narrower loop, less those for a wider one."""
    narrows: bool
    """The latest vote, which the tally has yet to count."""
    alarm: int
    trend: int
    signs: int
    """A bit for each of the latest innovations, from the lowest on. It is set if negative."""


@compiled
def start_tuner(s: TunerState, rung: int) -> None:
    s.tally, s.narrows = (2 * rung + 1) << (RUNG_BITS - 1), True
    s.alarm, s.trend, s.signs = 0, 0, 0


@compiled
def rung_of(s: TunerState) -> int:
    return s.tally >> RUNG_BITS


@compiled
def tune_gains(
    s: TunerState, rungs: int, is_negative: bool, age: int, is_weak: bool, is_faint: bool
) -> None:
    """Take in the sign of an innovation. ``is_faint`` says that a sample seems to be a gap's."""
    if s.alarm >> ALARM_BITS:
        s.tally, s.alarm = s.tally >> 1, 0
    else:
        s.tally = min(max(s.tally + (1 if s.narrows else -1), 0), (rungs << RUNG_BITS) - 1)
        step = -ALARM_RELIEF if s.narrows and not is_faint else 1
        s.alarm = 0 if is_weak else max(s.alarm + step, 0)
    s.narrows = is_negative != (s.trend < 0) or (age + 1) % (1 << TUNER_LEAK_BITS) == 0
    s.signs = (s.signs << 1 | int(is_negative)) % (1 << TREND_DELAY)
    step = -1 if s.signs >> (TREND_DELAY - 1) else 1
    s.trend = narrow(s.trend + step, 0, TREND, FLOOR, SATURATE)
