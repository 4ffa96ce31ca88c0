"""The whole of ``recover`` and ``track``: from a recording to result files."""

import dataclasses
import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..files.atomic import check_distinct, replacing, writing
from ..files.results import Provenance, files_written, open_writer, output_format
from ..model.arrays import Complexes
from ..model.errors import InputError, naming
from ..model.params import Params
from .blocks import NO_SAMPLES
from .capture import Capture, read_known
from .diagnosis import diagnose
from .feed import check_known, check_training_fits
from .frontend.removed import Removed
from .frontend.timing import MAX_CLOCK_ERROR
from .kinds import kind_of
from .plots import check_plot_name
from .receive import Runner, known_by_burst

_log = logging.getLogger(__name__)


def process_capture(
    capture: Capture,
    params: Params,
    *,
    training: Capture | None = None,
    engine: str = "fixed",
    port: str | None = None,
    normalize: bool = True,
    out: str | Path | None = None,
    out_format: str | None = None,
    plot: str | Path | None = None,
    protected: Sequence[Path] = (),
    on_read: Callable[[int], None] = lambda count: None,
) -> dict[str, Any]:
    """Stream every burst through the core, and give the figures of the run.

    Its ``warnings`` are logged too. Neither the inputs nor the ``protected`` files are ever
    written over. For ``receiver``, the capture's rates, centre and roll-off win over ``params``.
    Where its controls can take them, it is still the build that ``params`` describe.
    """
    out, plot = Path(out) if out else None, Path(plot) if plot else None
    if out_format and not out:
        raise InputError("--out-format needs --out, with a file or - for standard output")
    outputs = files_written(out, out_format := output_format(out, out_format)) if out else []
    if plot:
        check_plot_name(plot)
    inputs = [*capture.files, *(training.files if training else ()), *protected]
    check_distinct([*outputs, *filter(None, [plot])], inputs)

    kind = kind_of(params).tuned_to(capture)
    built = params if kind.is_reached_from(params) else kind.params
    params, rows = kind.params, capture.recording.rows
    known_rows = _known_rows(training, capture, params)
    sample_rate = capture.sample_rate
    options = dataclasses.asdict(capture.options) | {
        "sample_rate": sample_rate,
        "normalize": normalize,
        "arithmetic": "float" if engine == "float" else "fixed",
    }
    front_end = capture.front_end
    ratio = front_end.sample_rate / front_end.symbol_rate if front_end else None
    evidence = kind.evidence(params, ratio, is_real=capture.recording.is_real)
    summary, removed = kind.summary(), Removed()
    with ExitStack() as stack:
        # The ratio that a core was built for shapes more than its control's first word.
        settings = params if params.decimation == built.decimation else built
        provenance = Provenance(params=settings, options=options, has_rows=rows is not None)
        # The picture is put in place last, once the results are safely written.
        picture = stack.enter_context(replacing(plot)) if plot else None
        writer = stack.enter_context(open_writer(out, str(out_format), provenance)) if out else None
        runner = Runner(
            params, engine, normalize=normalize, port=port, preview=capture.preview(), built=built
        )
        bursts = kind.bursts(capture, on_read, evidence.watch, removed.add)
        for blocks, known_row in zip(bursts, known_rows, strict=True):
            evidence.start_burst(known_row)
            number = summary.bursts if len(known_rows) > 1 else None
            for piece in runner.burst(blocks, known_row, number):
                piece = piece._replace(result=removed.restore(piece.result))
                summary.add(piece, evidence.add(piece))
                if writer:
                    writer.write(kind.placed(piece.result, capture.options.start))
            summary.bursts += 1
            if writer:
                writer.end_burst()
        failure, found = diagnose(kind.case(evidence, summary, capture), kind.causes, runner.feeder)
        if plot and picture:
            title = f"{Path(capture.name).name}: {params.core}, {params.modulation}"
            with writing(plot):
                kind.plot(
                    summary, evidence, f"{title}, {engine} engine", picture,
                    front_end=front_end, sample_rate=sample_rate, failure=failure,
                )  # fmt: skip

    for warning in found:
        _log.warning("%s", warning)
    return {
        "core": params.core,
        "modulation": params.modulation,
        "engine": engine,
        **summary.figures(),
        **evidence.figures(),
        **({"center_hz": capture.options.center} if capture.options.symbol_rate else {}),
        "saturated": runner.feeder.saturated,
        # The readers have logged their own.
        "warnings": [*capture.warnings, *(training.warnings if training else ()), *found],
    }


def _known_rows(training: Capture | None, capture: Capture, params: Params) -> Complexes:
    """The known symbols of each burst, checked before any work is done."""
    bursts = capture.recording.rows or 1
    if training is None:
        return known_by_burst(NO_SAMPLES, bursts)
    known = read_known(training, params.constellation)
    with naming(training.name):
        for row in known:
            check_known(params, row)
        for burst in range(bursts):
            _check_length(known.shape[1], capture, burst, is_one_of_many=bursts > 1)
        return known_by_burst(known, bursts)


def _check_length(training: int, capture: Capture, burst: int, *, is_one_of_many: bool) -> None:
    """What cannot be told from the file's length is left to the ``Feeder``, at the burst's end."""
    if (symbols := capture.length_of(burst)) is None:
        return
    if front_end := capture.front_end:
        symbols = round(symbols * front_end.symbol_rate / front_end.sample_rate)
        if training <= symbols * (1 + 2 * MAX_CLOCK_ERROR) + 2:
            return  # the true symbol clock decides
    check_training_fits(training, symbols, burst if is_one_of_many else None)
