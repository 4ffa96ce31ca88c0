"""Tells a recording's format, and opens it with that format's reader."""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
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

_READERS: dict[str, tuple[Callable[[Path, ReadOptions], Recording], str]] = {
    "sigmf": (open_sigmf, ".sigmf .sigmf-meta .sigmf-data .sigmf.gz .sigmf.xz .sigmf.zip"),
    "wav": (open_wav, ".wav .wave .rf64 .w64"),
    "npy": (open_npy, ".npy"),
    "npz": (open_npz, ".npz"),
    "mat": (open_mat, ".mat"),
    "csv": (open_table, ".csv .tsv .txt .text .prn"),
}
_SUFFIXES = {name: suffixes for name, (_, suffixes) in _READERS.items()}
_SUFFIXES |= {name: layout.suffixes for name, layout in RAW_FORMATS.items()}
FORMATS = tuple(_SUFFIXES)
_ALIASES = {suffix[1:]: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_SIGNATURES = {b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"RIFF": "wav", b"RF64": "wav"}


def name_of(path: Path) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


@contextmanager
def open_recording(path: Path, options: ReadOptions, *, twice: bool = False) -> Iterator[Recording]:
    """``-`` is standard input. Raw samples stream from a pipe, unless they must be read ``twice``."""
    with ExitStack() as stack:
        with naming(name_of(path)):
            try:
                is_file = path != STANDARD_STREAM and (
                    path.is_file() or not path.exists() or path.is_dir()
                )
                recording = (
                    _open_file(path, options)
                    if is_file
                    else _open_pipe(path, options, twice, stack)
                )
            except OSError as error:
                raise InputError(error.strerror or str(error)) from None
        yield recording


def _open_file(path: Path, options: ReadOptions) -> Recording:
    if not path.exists() and Path(f"{path}.sigmf-meta").exists():
        path = Path(f"{path}.sigmf-meta")
    with path.open("rb") as file:
        start = file.read(8)
    if not start:
        raise InputError("is empty")
    name = _format_of(path, options, start)
    return (
        open_raw(path, RAW_FORMATS[name])
        if name in RAW_FORMATS
        else _READERS[name][0](path, options)
    )


def _open_pipe(path: Path, options: ReadOptions, twice: bool, stack: ExitStack) -> Recording:
    name = _format_of(path, options, b"")
    stream = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(path.open("rb"))
    if name in RAW_FORMATS and not twice:
        return open_raw(stream, RAW_FORMATS[name])
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), f"piped.{name}")
    with copy.open("wb") as file:
        shutil.copyfileobj(stream, file)
    return open_wav(copy, options, was_piped=True) if name == "wav" else _open_file(copy, options)


def _format_of(path: Path, options: ReadOptions, start: bytes) -> str:
    """As the option says; or else as the file's first bytes do; or else as its name does."""
    if options.format is not None:
        name = _ALIASES.get(options.format.lower(), options.format)
        check_choice("--format", name, FORMATS)
        return name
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
