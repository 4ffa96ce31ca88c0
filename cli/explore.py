"""The verb that explores word lengths."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from .. import explore as exploring
from ..boards.board import PARTS
from ..explore import readable, records
from ..explore.output import check_folder
from ..explore.searching import DEFAULT_FINALISTS
from ..explore.stimulus import DEFAULT_SYMBOLS, Stimulus
from ..files.recording import ReadOptions
from ..model.errors import CheckError, InputError
from ..model.params import Params
from ..sim.capture import CaptureOptions
from . import printing
from .core_options import CoreOptions
from .groups import option, words_of
from .options import Folder, Json, split_assignment
from .recording_options import RecordingOptions

_PARTS = " or ".join(PARTS)

_signal = partial(option, "The signal", show_default=True)
_work = partial(option, "Where the work runs")


@dataclass(frozen=True, kw_only=True)
class TaskOptions:
    out: Folder
    max_loss: Annotated[
        float | None, Option(help="Search for the smallest core within so many dB.")
    ] = None
    part: Annotated[str | None, Option(help=f"Place and route on {_PARTS}.")] = None
    sweep: Annotated[
        list[str] | None,
        Option(
            help="Such as sample=8:12, tap=14,18 or rounding=floor,nearest.", metavar="NAME=VALUES"
        ),
    ] = None
    finalists: Annotated[
        int, Option(help="Designs that a search places and routes, beside its start.")
    ] = DEFAULT_FINALISTS


@dataclass(frozen=True, kw_only=True)
class SignalOptions:
    offset: Annotated[float | None, _signal("The largest offset, in cycles per symbol.")] = None
    symbols: Annotated[
        int, _signal("In each trial. More of them narrow the confidence interval.")
    ] = DEFAULT_SYMBOLS
    seed: Annotated[int, _signal("The random seed of the simulated signals.")] = 1
    input: Annotated[Path | None, _signal("A recording, in place of simulated signals.")] = None
    training: Annotated[Path | None, _signal("The known symbols that start its bursts.")] = None


def explore(
    task: TaskOptions,
    core: CoreOptions,
    signal: SignalOptions,
    recording: RecordingOptions,
    jobs: Annotated[int | None, _work("Local processes. One for each CPU, if not given.")] = None,
    scheduler: Annotated[str | None, _work("A Dask scheduler.", metavar="ADDRESS")] = None,
    json: Json = False,
) -> None:
    """Search for word lengths with --max-loss, try some with --sweep, or just analyse ranges."""
    params = (core.beside_recording if signal.input else core).hardware_params()
    choices = _choices(task.sweep or ())
    if task.max_loss is not None and choices:
        raise InputError("--max-loss searches and --sweep sweeps: give one of them")
    if task.max_loss is not None and task.part is None:
        raise InputError(f"--max-loss needs a --part: {_PARTS}")
    params, stimulus, sources = _stimulus(signal, recording, core, params)
    check_folder(task.out, [*sources, *core.files], is_search=task.max_loss is not None)

    with printing.progress() as progress, exploring.Workers(jobs, scheduler, progress) as workers:
        if task.max_loss is not None and task.part is not None:
            found = exploring.search(
                params,
                task.max_loss,
                task.part,
                stimulus=stimulus,
                finalists=task.finalists,
                workers=workers,
            )
        else:
            found = exploring.sweep(
                params, choices, part=task.part, stimulus=stimulus, workers=workers
            )
    # The other options change no result.
    command = shlex.join(["kalsync", "explore", *words_of(task, core, signal, recording)])
    files = exploring.save(found, task.out, command=command)

    if json:
        printing.show(records.summary(found) | {"files": files}, json)
    else:
        _show(found, files)
    if found.shortfall:
        raise CheckError(found.shortfall)


def _choices(sweeps: Sequence[str]) -> dict[str, list[int | str]]:
    choices: dict[str, list[int | str]] = {}
    for assignment in sweeps:
        name, values = split_assignment("--sweep", assignment)
        for value in map(str.strip, values.split(",")):
            if ends := re.fullmatch(r"(\d{1,2})(?::(\d{1,2}))?", value):
                first, last = sorted([int(ends[1]), int(ends[2] or ends[1])])
                choices.setdefault(name, []).extend(range(first, last + 1))
            else:
                choices.setdefault(name, []).append(value)
    return choices


def _stimulus(
    signal: SignalOptions, recording: RecordingOptions, core: CoreOptions, params: Params
) -> tuple[Params, Stimulus, list[Path]]:
    """The core as the signal sets it, the signal for the trials, and the files it comes from."""
    selection, reading = recording.selection(), recording.reading()
    if signal.input is None:
        is_plain = (selection, reading) == (CaptureOptions(), ReadOptions())
        if signal.training or recording.no_normalize or not is_plain:
            raise InputError("the options that describe a recording need --input")
        simulated = exploring.Simulated(
            offset=signal.offset, symbols=signal.symbols, seed=signal.seed
        )
        return params, simulated, []
    if signal.offset is not None:
        raise InputError("--offset is for simulated signals, and cannot go with --input")

    with recording.open(signal.input, signal.training, params, core.rolloff) as (capture, training):
        params = core.tuned(params, capture)
        recorded = exploring.Recorded.read(
            capture,
            params,
            training=training,
            normalize=not recording.no_normalize,
            symbols=signal.symbols,
        )
    return params, recorded, [*capture.files, *(training.files if training else ())]


def _show(found: exploring.Exploration, files: Sequence[Path]) -> None:
    if found.chosen or len(found.candidates) == 1:
        printing.show_table(readable.range_table(found))
    printing.show_table(readable.design_table(found))
    for file in files:
        printing.results.print(str(file))
