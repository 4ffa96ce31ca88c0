"""Symbol timing: a Kalman loop on Gardner's innovation, taken on the band edges."""

from typing import NamedTuple

from ...jit import compiled
from ...record import Record
from ..pull_in import KICK_STEP_BITS
from ..timing import RETRY_BITS, TimingParams
from ..timing_lock import Search, direct_search
from .edges import Edges
from .kalman import KalmanDesign, KalmanState, kalman_step
from .limits import limit_of, limited
from .pull_in import PullInDesign, PullInState, pull_in
from .timing_lock import LockDesign, LockState, detect_lock


class TimingDesign(NamedTuple):
    lock: LockDesign
    pull_in: PullInDesign
    loop: KalmanDesign
    slip_step: float
    most_error: float
    most_nudge: float


def design_timing(params: TimingParams) -> TimingDesign:
    f, words = params.formats, params.design
    lock, slope = words.lock, words.loop.slope
    least_activity, fading = lock.least_activity * f.edge.step, lock.fading * f.edge.step
    memory_bits, far_off, oldest = words.pull_in
    return TimingDesign(
        lock=LockDesign(
            limit_of(lock.evidence), lock.penalty_bits, least_activity, fading, lock.patience_bits
        ),
        pull_in=PullInDesign(memory_bits, far_off * f.edge.step, oldest),
        loop=KalmanDesign(*params.schedule, limit_of(slope)),
        slip_step=words.slip_step * slope.step,
        most_error=limit_of(f.timing_error),
        most_nudge=limit_of(f.nudge),
    )


class TimingState(Record):
    lock: LockState
    pull_in: PullInState
    loop: KalmanState


@compiled
def time_symbol(
    d: TimingDesign, s: TimingState, edges: Edges, rose: bool, fell: bool
) -> tuple[float, int]:
    """Gives the nudge, and a ``Search``."""
    error = limited((edges.mid * edges.transition.conjugate()).real, d.most_error)
    score, is_active = detect_lock(d.lock, s.lock, edges, rose, fell)
    is_off_time = is_active and s.pull_in.cosine < 0
    search = direct_search(d.lock, s.lock, is_off_time, rose)  # type: ignore[arg-type]
    afresh, searches = search == Search.AFRESH, search == Search.SEARCHING
    slip = pull_in(d.pull_in, s.pull_in, score, error, is_active, afresh or rose, searches)

    kick, was_slow = s.pull_in.kick, s.loop.slope < 0
    heeded = 0 if search == Search.COASTING or kick else error
    step = kalman_step(d.loop, s.loop, s.pull_in.age, heeded, slip * d.slip_step)
    if afresh:
        s.loop.slope = 1 / (1 << RETRY_BITS) if was_slow and not rose else 0
    return limited(kick / (1 << KICK_STEP_BITS) if kick else step, d.most_nudge), search
