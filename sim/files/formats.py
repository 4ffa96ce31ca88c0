"""Tells a recording's format, and opens it with that format's reader."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...model.errors import InputError, naming
from ...model.params import check_choice
from .arrays import open_mat, open_npy, open_npz
from .raw import RAW_FORMATS, open_raw
from .recording import ReadOptions, Recording
from .sigmf_input import open_sigmf
from .table import open_table
from .wav import open_wav

STANDARD_STREAM = Path("-")

_SUFFIXES = {
    "sigmf": ".sigmf .sigmf-meta .sigmf-data .sigmf.gz .sigmf.xz .sigmf.zip",
    "wav": ".wav .wave .rf64 .w64",
    "npy": ".npy",
    "npz": ".npz",
    "mat": ".mat",
    "csv": ".csv .tsv .txt .text .prn",
} | {name: layout.suffixes for name, layout in RAW_FORMATS.items()}
FORMATS = tuple(_SUFFIXES)
_ALIASES = {suffix[1:]: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_SIGNATURES = {b"\x93NUMPY": "npy", b"MATLAB 5": "mat", b"MATLAB 7": "mat"}
_SIGNATURES |= {b"RIFF": "wav", b"RF64": "wav"}
_SELECTORS = {"variable": ("mat", "npz", "sigmf"), "channel": ("wav", "sigmf"), "columns": ("csv",)}
"""The options that pick a signal from a file, and the formats that have such a choice."""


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
        start = file.read(8)
    if not start:
        raise InputError("is empty")
    match name := _format_of(path, options, start):
        case "sigmf":
            return open_sigmf(path, options, scratch)
        case "wav":
            return open_wav(path, options, was_piped=was_piped)
        case "npy":
            return open_npy(path, options)
        case "npz":
            return open_npz(path, options, scratch)
        case "mat":
            return open_mat(path, options)
        case "csv":
            return open_table(path, options)
    return open_raw(path, RAW_FORMATS[name])


def _open_pipe(
    path: Path, options: ReadOptions, scratch: Path, twice: bool, stack: ExitStack
) -> Recording:
    name = _format_of(path, options, b"")
    stream = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(path.open("rb"))
    if name in RAW_FORMATS and not twice:
        return open_raw(stream, RAW_FORMATS[name])
    copy = scratch / f"piped.{name}"
    with copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return _open_file(copy, options, scratch, was_piped=True)


def _format_of(path: Path, options: ReadOptions, start: bytes) -> str:
    """As the option says; or else as the file's first bytes do; or else as its name does."""
    if options.format is None:
        name = _guess_format(path, start)
    else:
        name = _ALIASES.get(options.format.lower().lstrip("."), options.format)
        check_choice("--format", name, FORMATS)
    _check_selectors(name, options)
    return name


def _check_selectors(name: str, options: ReadOptions) -> None:
    for option, formats in _SELECTORS.items():
        if getattr(options, option) is not None and name not in formats:
            raise InputError(f"is read as {name}, and --{option} is for {', '.join(formats)}")


def _guess_format(path: Path, start: bytes) -> str:
    named = [
        name
        for name, suffixes in _SUFFIXES.items()
        if path.name.lower().endswith(tuple(suffixes.split()))
    ]
    signed = [name for signature, name in _SIGNATURES.items() if start.startswith(signature)]
    if not named and not signed:
        raise InputError(
            f"its format cannot be told from its name: give --format, one of {', '.join(FORMATS)}"
        )
    return named[0] if named == ["sigmf"] else (signed + named)[0]
