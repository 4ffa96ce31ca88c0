"""WAV files: one channel is a real signal, and two are I and Q."""

import re
from collections.abc import Iterator
from pathlib import Path

import soundfile

from ...model.errors import InputError
from .recording import ReadOptions, Recording, Samples, as_complex, pick_channel

# libsndfile reads what there is, and only notes a shortfall in its log: for RIFF, RF64 and Wave64.
_SHORTFALLS = (
    r"data *: (?P<claimed>\d+) \(should be (?P<held>\d+)\)",
    r"frame count (?P<held>\d+) does not match value from 'ds64' chunk of (?P<claimed>\d+)",
    r"riff *: (?P<claimed>\d+) \(should be (?P<held>\d+)\)",
)
_LONGEST_TAG = 1 << 16
"""Bytes that a program may append to a file without counting them in its header."""


def open_wav(path: Path, options: ReadOptions, *, was_piped: bool = False) -> Recording:
    """A program that writes to a pipe cannot know the length, so it may claim too much."""
    try:
        with soundfile.SoundFile(path) as file:
            length, channels, sample_rate = file.frames, file.channels, file.samplerate
            log = file.extra_info
    except soundfile.LibsndfileError as error:
        raise InputError(f"is not a WAV file that can be read: {error.error_string}") from None
    if not was_piped:
        _check_not_truncated(log, length)
    _check_header_is_finished(path, log, length)
    channel = pick_channel(options, channels, is_real=True)

    def read(row: int, start: int, size: int) -> Iterator[Samples]:
        with soundfile.SoundFile(path) as file:
            file.seek(start)
            while len(frames := file.read(size, always_2d=True)):
                yield as_complex(*frames.T) if channel is None else frames[:, channel]

    return Recording(
        read=read,
        length=length,
        is_real=channel is not None,
        has_scale=False,
        sample_rate=sample_rate,
    )


def _check_not_truncated(log: str, length: int) -> None:
    for pattern in _SHORTFALLS:
        if (noted := re.search(pattern, log)) and int(noted["claimed"]) > int(noted["held"]):
            raise InputError(
                f"is truncated: its header claims more, and it ends at sample {length}. To read "
                f"what there is, send it to standard input, with --format wav"
            )


def _check_header_is_finished(path: Path, log: str, length: int) -> None:
    """A recorder that is killed, or that passes 4 GiB, leaves a header that claims too little."""
    riff, frame = (re.search(rf"{key} *: (\d+)", log) for key in ("RIFF", "Block Align"))
    if riff and frame:
        spare = path.stat().st_size - max(int(riff[1]) + 8, length * int(frame[1]))
        if spare > (_LONGEST_TAG if length else 0):
            raise InputError(
                f"its header ends it at sample {length}, but {spare} more bytes follow. It was "
                f"not closed, or passed 4 GiB: mend it with sox --ignore-length"
            )
