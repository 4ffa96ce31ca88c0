"""From a design that keeps a budget to a small one that still does.

Each signal is first narrowed alone, which shows what each of its bits is worth. Then bits are
taken from all of them, the least worth for their cost first, and every step is tried in earnest.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..model.params import Params
from .bench import Setup, run_trial
from .cost import CostModel
from .result import Candidate, Curve
from .trial import EXCESS_SOUGHT, Trial
from .widths import formats_of, with_bits
from .workers import Workers


class Step(NamedTuple):
    signal: str
    side: str
    """``integer`` or ``fraction``."""
    bits: int

    def applied_to(self, design: Params) -> Params | None:
        """``None`` if that cannot be built, or takes no bit away."""
        if getattr(getattr(design.formats, self.signal), self.side) <= self.bits:
            return None
        return with_bits(design, self.signal, **{self.side: self.bits})


def narrow_each_alone(
    base: Candidate, budget: float, setup: Setup, workers: Workers
) -> tuple[Curve, ...]:
    """A curve for each signal, from ``base`` down to where the budget is clearly broken."""
    curves = {name: [base] for name in formats_of(base.params)}
    workers.progress(stage="Narrowing each signal alone", total=len(curves))
    going = list(curves)
    while going:
        designs = {
            name: design
            for name in going
            if not _is_spent(curves[name], budget)
            and (design := _one_bit_less(curves[name][-1].params, name))
        }
        workers.progress(len(going) - len(designs))
        trials = workers.map(run_trial, list(designs.values()), setup)
        for (name, design), trial in zip(designs.items(), trials, strict=True):
            curves[name].append(Candidate("sweep", design, trial))
        going = list(designs)
    return tuple(Curve(name, "", tuple(curve)) for name, curve in curves.items())


def _one_bit_less(design: Params, name: str) -> Params | None:
    return with_bits(design, name, fraction=getattr(design.formats, name).fraction - 1)


def _is_spent(curve: Sequence[Candidate], budget: float) -> bool:
    """One failure may be chance. Two in a row are not, nor is a loss far over the budget."""
    failed = not any(candidate.trial.keeps(budget) for candidate in curve[-2:])
    return failed or curve[-1].trial.loss.value > 2 * budget


def plan_steps(
    curves: Sequence[Curve], integers: Mapping[str, int], costs: CostModel, budget: float
) -> list[Step]:
    """Integer bits that nothing reaches go first; then fraction bits, by harm over cost."""
    spare = [
        Step(name, "integer", bits)
        for name, now in formats_of(curves[0].candidates[0].params).items()
        for bits in range(now.integer - 1, integers[name] - 1, -1)
    ]
    priced = [
        (harm / costs.per_bit[step.signal], -costs.per_bit[step.signal], -step.bits, step)
        for curve in curves
        for harm, step in _harms(curve, budget)
    ]
    return spare + [step for *_, step in sorted(priced)]


def _harms(curve: Curve, budget: float) -> Iterator[tuple[float, Step]]:
    """For each bit that can go: the share of the allowances that it uses up, never falling."""

    def burden(trial: Trial) -> float:
        return trial.loss.high / budget + math.log(max(trial.slowdown.low, 1), EXCESS_SOUGHT)

    harm = 0.0
    for wider, narrower in itertools.pairwise(c for c in curve.candidates if c.trial.keeps(budget)):
        harm = max(harm, burden(narrower.trial) - burden(wider.trial))
        bits = getattr(narrower.params.formats, curve.signal).fraction
        yield harm, Step(curve.signal, "fraction", bits)


def descend(
    base: Candidate, steps: Sequence[Step], budget: float, setup: Setup, workers: Workers
) -> list[Candidate]:
    """Each design on the way down, from ``base`` to one from which no fraction bit can go."""
    path, stage = [base], "Narrowing all signals together"
    for round_ in itertools.count():
        workers.progress(stage=stage, total=len(steps))
        taken = list(_walk(path[-1].params, steps, budget, setup, workers))
        if round_ and not taken:
            break
        # A bit that mattered beside wide neighbours may no longer.
        path, stage = path + taken, "Trying each signal once more"
        formats = formats_of(path[-1].params)
        steps = [Step(name, "fraction", now.fraction - 1) for name, now in formats.items()]
    return path


def _walk(
    design: Params, steps: Sequence[Step], budget: float, setup: Setup, workers: Workers
) -> Iterator[Candidate]:
    """Take each step in turn, but for those that break the budget."""
    hopeful = True
    for index, step in enumerate(steps):
        if narrower := step.applied_to(design):
            if not workers.has_done(run_trial, narrower, setup):
                ahead = _foresee(design, steps[index:], hopeful)
                workers.map(run_trial, list(itertools.islice(ahead, workers.size)), setup)
            (trial,) = workers.map(run_trial, [narrower], setup)
            if hopeful := trial.keeps(budget):
                design = narrower
                yield Candidate("descent", design, trial)
        workers.progress(1)


def _foresee(design: Params, steps: Sequence[Step], hopeful: bool) -> Iterator[Params]:
    """The next designs, should each step fare as the last did. They keep spare workers busy."""
    for step in steps:
        if narrower := step.applied_to(design):
            yield narrower
            design = narrower if hopeful else design
