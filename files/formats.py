"""Tells a recording's format, and opens it with that format's reader."""

import dataclasses
import io
import logging
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ..model.errors import InputError, naming
from ..model.params import check_choice
from .arrays import open_mat, open_npy, open_npz
from .containers import START, foreign_container, is_gzip, start_of_gzip, unpack_coco, unpack_gzip
from .raw import RAW_FORMATS, open_raw
from .recording import ReadOptions, Recording
from .sigmf_input import open_sigmf
from .sound import open_sound
from .table import open_table
from .wav import open_wav

STANDARD_STREAM = Path("-")

_SUFFIXES = {
    "sigmf": ".sigmf .sigmf-meta .sigmf-data .sigmf.gz .sigmf.xz .sigmf.zip",
    "wav": ".wav .wave .rf64 .w64",
    "flac": ".flac",
    "ogg": ".ogg .oga .opus",
    "npy": ".npy",
    "npz": ".npz",
    "mat": ".mat",
    "csv": ".csv .tsv .txt .text .prn",
    "coco": ".coco",
} | {name: layout.suffixes for name, layout in RAW_FORMATS.items()}
FORMATS = tuple(_SUFFIXES)
_ALIASES = {suffix[1:]: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB [57]",
    "wav": rb"RIFF|RF64|RIFX....WAVE|riff\x2e\x91",
    "flac": rb"fLaC",
    "ogg": rb"OggS\0",
}
_ARCHIVES = ("sigmf", "coco")
"""Their names win over their first bytes, which are those of any container or of raw data."""
_SELECTORS = {
    "variable": ("mat", "npz", "sigmf"),
    "channel": ("wav", "flac", "ogg", "sigmf"),
    "columns": ("csv",),
}
"""The options that pick a signal from a file, and the formats that have such a choice."""

_log = logging.getLogger(__name__)


def name_of(path: Path) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


@contextmanager
def open_recording(path: Path, options: ReadOptions, *, twice: bool = False) -> Iterator[Recording]:
    """``-`` is standard input. Raw samples stream from a pipe, unless they are read ``twice``."""
    is_pipe = path == STANDARD_STREAM or (path.exists() and not (path.is_file() or path.is_dir()))
    with ExitStack() as stack:
        with naming(name_of(path)):
            try:
                scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kalsync-")))
                if is_pipe:
                    recording = _open_pipe(path, options, scratch, twice, stack)
                else:
                    recording = _open_file(path, options, scratch)
            except OSError as error:
                raise InputError(error.strerror or str(error)) from None
        yield recording


def _open_file(
    path: Path, options: ReadOptions, scratch: Path, *, was_piped: bool = False
) -> Recording:
    if not path.exists() and Path(f"{path}.sigmf-meta").exists():
        path = Path(f"{path}.sigmf-meta")
    if path.is_dir():  # as an archive unpacks
        _check_selectors("sigmf", options)
        return open_sigmf(path, options, scratch)
    with path.open("rb") as file:
        start = file.read(START)
    # SigMF's reader knows its own compression, and its data may start with anything.
    if is_packed := is_gzip(path, start) and "sigmf" not in (_named(path), _asked(options)):
        start = start_of_gzip(path)
    if not start:
        raise InputError("is empty")
    name = _format_of(path, options, start)
    if is_packed:
        if name == "sigmf":
            raise InputError("is a compressed half of a SigMF pair: unpack it first")
        path = unpack_gzip(path, scratch / "unpacked")

    match name:
        case "sigmf":
            return open_sigmf(path, options, scratch)
        case "wav":
            return open_wav(path, options, was_piped=was_piped)
        case "flac" | "ogg":
            return open_sound(path, options, "a FLAC file" if name == "flac" else "an Ogg file")
        case "npy":
            return open_npy(path, options)
        case "npz":
            return open_npz(path, options, scratch)
        case "mat":
            return open_mat(path, options)
        case "csv":
            return open_table(path, options)
        case "coco":
            inner = _named(Path(unpack_coco(path, copy := scratch / "samples")))
            return open_raw(copy, RAW_FORMATS.get(inner or "", RAW_FORMATS["cf32"]))
    return _doubting(open_raw(path, RAW_FORMATS[name]), name, start)


def _open_pipe(
    path: Path, options: ReadOptions, scratch: Path, twice: bool, stack: ExitStack
) -> Recording:
    source: Any
    source = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(path.open("rb"))
    stream = io.BufferedReader(source, START)  # whose peek waits for so many bytes
    stack.callback(stream.detach)
    start = b"" if stream.isatty() else stream.peek()
    name = _format_of(path, options, start)
    if name in RAW_FORMATS and not twice and not is_gzip(path, start):
        recording = dataclasses.replace(open_raw(stream, RAW_FORMATS[name]), is_stream=True)
        return _doubting(recording, name, start)
    copy = scratch / f"piped.{name}"
    with copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return _open_file(copy, options, scratch, was_piped=True)


def _doubting(recording: Recording, name: str, start: bytes) -> Recording:
    """``--format`` can make raw samples of anything."""
    container, signed = foreign_container(Path(), start), _signed(start)
    if kind := container.name if container else signed and f"the format {signed}":
        warning = f"starts like {kind}, but is read as raw {name}."
        return dataclasses.replace(recording, warnings=(warning,))
    return recording


def _format_of(path: Path, options: ReadOptions, start: bytes) -> str:
    """As the option says; or else as the file's first bytes do; or else as its name does."""
    if path.suffix.lower() == ".gz":
        path = path.with_suffix("")
    asked, named = _asked(options), _named(path)
    name = asked or (named if named in _ARCHIVES else _signed(start) or named)
    container = None if _signed(start) else foreign_container(path, start)
    if container and asked not in RAW_FORMATS and name not in (*_ARCHIVES, *container.hosts):
        raise InputError(f"is {container.name}, which kalsync does not read: {container.advice}")
    if name is None:
        raise InputError(
            f"its format cannot be told from its name: give --format, one of {', '.join(FORMATS)}"
        )
    if not asked and name in RAW_FORMATS and RAW_FORMATS[name].is_real:
        # Some programs give these extensions to pairs.
        _log.info("Reading %s as a real signal. For I and Q, give --format c%s.", path.name, name)
    _check_selectors(name, options)
    return name


def _check_selectors(name: str, options: ReadOptions) -> None:
    for option, formats in _SELECTORS.items():
        if getattr(options, option) is not None and name not in formats:
            raise InputError(f"is read as {name}, and --{option} is for {', '.join(formats)}")


def _asked(options: ReadOptions) -> str | None:
    if options.format is None:
        return None
    name = _ALIASES.get(options.format.lower().lstrip("."), options.format)
    check_choice("--format", name, FORMATS)
    return name


def _named(path: Path) -> str | None:
    ends = path.name.lower().endswith
    return next((name for name, known in _SUFFIXES.items() if ends(tuple(known.split()))), None)


def _signed(start: bytes) -> str | None:
    signed = (name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.DOTALL))
    return next(signed, None)
