"""Causes that lie in the recording, or in what the options say of it."""

from ..frontend.timing import MAX_CLOCK_ERROR
from .case import Case, rounded
from .spectrum import Band, Line

DISTINCT = 2.5
"""The contrast at which a band is a signal's."""
_SOME_FILL, _MUCH_FILL = 0.04, 0.2
"""Shares of a band's power in one tone: enough to lock to, and enough to hide the data."""


def clipping(case: Case) -> str | None:
    share = case.evidence.spectrum.clipped_share()
    if share < (0.02 if case.has_failed else 0.25):
        return None
    return (
        f"The input is clipped: {share:.0%} of its values lie at the ends of their range, and "
        f"clipped noise can pass for a signal. Record it again with less gain."
    )


def likely_spur(case: Case) -> str | None:
    """A tone so strong, or so plainly at DC, that it is named ahead of other causes."""
    frequency, share = strongest_tone(case)
    return possible_spur(case) if share > 0.3 or frequency == 0 else None


def possible_spur(case: Case) -> str | None:
    if case.has_failed and strongest_tone(case)[1] > max(case.constellation.spacing**2 / 40, 0.02):
        return tone_warning(case, "which may be why the run failed")
    return None


def strongest_tone(case: Case) -> tuple[float, float]:
    """In the signal's band: its frequency, and its share of the power there."""
    return case.evidence.spectrum.strongest_tone(case.center, 1.2 * case.rate)


def tone_warning(case: Case, effect: str) -> str:
    frequency, share = strongest_tone(case)
    finding = f"holds {share:.1%} of the power in the signal's band, {effect}"
    if frequency == 0:
        return f"A DC spur {finding}. Give --remove-dc."
    remedy = "Filter it out, or check --center." if case.front_end else "Filter it out."
    return f"A tone at {case.hertz(frequency)} {finding}. {remedy}"


def symbol_rate_with_idle_fill(case: Case) -> str | None:
    """A core locks to the fill's tone at any rate, so a good lock says nothing."""
    if not (case.is_suspect or (case.locks_blindly and strongest_tone(case)[1] > _SOME_FILL)):
        return None
    spectrum = case.evidence.spectrum
    tone, share = spectrum.strongest_tone(case.band.center, case.band.width)
    if share <= _SOME_FILL or not (band := spectrum.band_around(tone)):
        return None
    if band.contrast < 1.3 or band.width > 0.75 or case.distance_to(band) > case.rate / 2:
        return None
    # At one sample a symbol, uneven data alone give the spectrum a mild shape.
    is_mild = not case.is_oversampled and band.contrast < DISTINCT
    if is_mild and spectrum.prominence(band, tone) < 4:
        return None
    lines, staggered = spectrum.symbol_rate_lines(band), spectrum.staggered_line(band)
    if staggered and all(line.height < staggered.height for line in lines):
        return None
    # A pattern in the fill makes lines too. The rate's lies a little inside the band's width.
    lines = _tallest([line for line in lines if 0.72 < line.frequency / band.width < 1.1])
    if lines and case.is_oversampled:  # a roll-off near 1 puts it further in
        own = _tallest(spectrum.symbol_rate_lines(band._replace(width=case.rate)))
        lines += [line for line in own if _bears_out(case, line)]
    return None if _may_be_a_pattern(case, band, lines) else _other_rate(case, lines)


def _tallest(lines: list[Line]) -> list[Line]:
    """Repeated frames make a comb of weak lines, which would bear out any rate."""
    ranked = sorted(lines, key=lambda line: -line.height)
    return [line for line in ranked if line.height > ranked[0].height / 6]


def _may_be_a_pattern(case: Case, band: Band, lines: list[Line]) -> bool:
    """A signal with a small roll-off has the width of its rate, but may show no line there."""
    if not (case.is_oversampled and lines):
        return False
    is_faint = band.contrast < 15 or bool(case.front_end and case.front_end.rolloff < 0.15)
    return is_faint and lines[0].frequency < case.rate < 1.1 * band.width


def symbol_rate(case: Case) -> str | None:
    # Rectangular pulses make clean clusters even when each sample is taken for a symbol.
    if not case.is_suspect and (case.is_oversampled or not case.locks_blindly):
        return None
    spectrum, band = case.evidence.spectrum, case.band
    if not case.is_oversampled and (band.contrast < DISTINCT or band.width > 0.75):
        return None
    fill = spectrum.strongest_tone(band.center, band.width)[1]
    is_idle = fill > _MUCH_FILL
    if not case.has_failed and (is_idle or case.distance_to(band) > case.rate / 2):
        return None  # the band is not that of the data
    if is_idle and band.width < 32 * spectrum.resolution:
        return None  # it is only the tone's

    lines, staggered = spectrum.symbol_rate_lines(band), spectrum.staggered_line(band)
    # A little skew between I and Q gives QPSK the lines of OQPSK, but weaker than its own.
    if staggered and all(line.height < staggered.height for line in lines):
        return (
            f"The signal looks like OQPSK or MSK, at a symbol rate of "
            f"{case.hertz(staggered.frequency)}: its Q is half a symbol late. For OQPSK, give "
            f"--core receiver --modulation oqpsk."
        )
    if not (lines or case.is_oversampled or case.expects_isi) and case.has_failed:
        return _oversampled(case, band.width, 2)
    if fill > _SOME_FILL and not case.has_failed and _may_be_a_pattern(case, band, lines):
        return None
    return _other_rate(case, lines)


def _other_rate(case: Case, lines: list[Line]) -> str | None:
    """That of the first line, unless any bears out the rate that was given."""
    if not case.is_oversampled:
        return _oversampled(case, lines[0].frequency, 4) if lines else None
    if not lines or any(_bears_out(case, line) for line in lines):
        return None
    return case.other_rate(lines[0].frequency)


def _bears_out(case: Case, line: Line) -> bool:
    return abs(line.frequency / case.rate - 1) <= MAX_CLOCK_ERROR


def _oversampled(case: Case, rate: float, digits: int) -> str:
    return (
        f"The input is oversampled, and was taken to have one sample a symbol. Its strongest "
        f"signal has about {rounded(1 / rate, digits)} samples a symbol. Give "
        f"{'' if case.sample_rate else '--sample-rate 1 '}--symbol-rate "
        f"{case.option(rate, digits)} --center auto."
    )


def bandwidth(case: Case) -> str | None:
    """For a signal whose symbol-rate line is too weak to find."""
    if not (case.front_end and case.has_failed and case.band.contrast > 4):
        return None
    if case.band.suits(case.rate):
        return None
    return (
        f"The signal is about {case.hertz(case.band.width, 2)} wide, which does not suit a symbol "
        f"rate of {case.hertz(case.rate)}. Check --symbol-rate and --sample-rate."
    )


def tuning(case: Case) -> str | None:
    # A front end that follows the centre may rightly be far from where it began.
    if not case.front_end or case.front_end.follows_center or not case.is_poor:
        return None
    band = case.evidence.spectrum.band()
    is_apart = case.distance_to(band) > case.rate / 10
    if band.contrast < DISTINCT or not is_apart or not band.suits(case.rate):
        return None
    return (
        f"The strongest signal is centred near {case.hertz(band.center, 3)}, not at "
        f"{case.hertz(case.center)}. {case.retune(band.center)}"
    )
