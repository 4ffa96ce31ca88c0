"""Runs bursts of samples through a core."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.arrays import Complexes
from ..model.carrier import CarrierParams
from ..model.errors import InputError
from ..model.params import Params
from ..model.reference.params import FloatParams
from ..model.results import Recovery, Result, Tracking, concatenate, stack
from ..model.tracker.params import ChannelParams
from .blocks import NO_SAMPLES, Blocks
from .engines import open_engine
from .feed import Feeder, check_known, check_training_fits
from .kinds import kind_of
from .pairing import Piece

_log = logging.getLogger(__name__)


class Runner:
    """One engine, open for any number of bursts.

    ``preview`` is for ``Kind.level_finder``, and ``built`` for ``open_engine``.
    """

    def __init__(
        self, params: Params, engine: str, *, normalize: bool = True, port: str | None = None,
        preview: Iterable[Blocks] = (), built: Params | None = None,
    ) -> None:  # fmt: skip
        self._kind, self._start_burst = kind_of(params), open_engine(engine, params, port, built)
        self.feeder = Feeder(params, self._kind.level_finder(preview) if normalize else None)

    def burst(
        self, blocks: Blocks, known: Complexes = NO_SAMPLES, number: int | None = None
    ) -> Iterator[Piece]:
        """The results for one burst, from a core fresh out of reset. See ``Feeder.burst``."""
        receiver = self._start_burst()
        yield from self._kind.pieces(
            (chunk, receiver.process(chunk.samples, chunk.known, chunk.last))
            for chunk in self.feeder.burst(blocks, known, number)
        )


def recover(
    samples: ArrayLike,
    params: CarrierParams,
    *,
    known: ArrayLike = (),
    engine: str = "fixed",
    normalize: bool = True,
    port: str | None = None,
) -> Recovery:
    """Recover the carrier of one burst, or of each row of ``samples``.

    ``known`` holds the symbols that start each burst, with 0 wherever one is not known. Without
    ``normalize``, samples must come at a mean power near 1. The core ``receiver`` finds its own
    number of symbols in each row: the shorter rows end in zeros, which no decision ever is.
    """
    _check_verb(params, "recover", CarrierParams)
    return cast(Recovery, _run_arrays(samples, known, params, engine, normalize, port))


def track(
    samples: ArrayLike,
    training: ArrayLike,
    params: ChannelParams | FloatParams,
    *,
    engine: str = "fixed",
    normalize: bool = True,
    port: str | None = None,
) -> Tracking:
    """Track the channel of one burst, or of each row of ``samples``, and detect its symbols."""
    _check_verb(params, "track", ChannelParams)
    return cast(Tracking, _run_arrays(samples, training, params, engine, normalize, port))


def known_by_burst(known: Complexes, bursts: int) -> Complexes:
    """One row for each burst, from a single row that all share or from one each."""
    rows = np.atleast_2d(known)
    if len(rows) not in (1, bursts):
        raise InputError(f"there are {len(rows)} rows of training symbols for {bursts} burst(s)")
    return np.broadcast_to(rows, (bursts, rows.shape[1]))


def _check_verb(params: Params, verb: str, takes: type) -> None:
    if not isinstance(params, Params) or kind_of(params).verb != verb:
        raise InputError(f"{verb} takes {takes.__name__}, not {type(params).__name__}")


def _run_arrays(
    samples: ArrayLike, known: ArrayLike, params: Params, engine: str, normalize: bool,
    port: str | None,
) -> Result:  # fmt: skip
    bursts = _as_bursts("samples", samples)
    if not bursts.size:
        raise InputError("there are no samples")
    rows = np.atleast_2d(bursts)
    known_rows = known_by_burst(_as_bursts("known symbols", known), len(rows))
    check_known(params, known_rows[0])
    check_training_fits(known_rows.shape[1], rows.shape[1])
    runner = Runner(params, engine, normalize=normalize, port=port, preview=rows[:, None])
    results = [
        concatenate([piece.result for piece in runner.burst([row], known_row)])
        for row, known_row in zip(rows, known_rows, strict=True)
    ]
    if warning := runner.feeder.saturation_warning():
        _log.warning("%s", warning)
    return stack(_filled_up(results)) if bursts.ndim == 2 else results[0]


def _filled_up(results: list[Result]) -> list[Result]:
    """With zeros, to the length of the longest, as in a result file."""
    longest = max(len(result.decisions) for result in results)

    def padded(array: NDArray[Any]) -> NDArray[Any]:
        return np.pad(array, [(0, longest - len(array))] + [(0, 0)] * (array.ndim - 1))

    return [type(r)(**{name: padded(a) for name, a in r.arrays().items()}) for r in results]


def _as_bursts(name: str, values: ArrayLike) -> Complexes:
    array = np.asarray(values)
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise InputError(f"{name} must be numbers in 1 or 2 axes, not {array.dtype} {array.shape}")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name} must be finite, but element {place} is {array[tuple(place)]}")
    return np.asarray(array, np.complex128)
