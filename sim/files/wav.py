"""WAV files: one channel is a real signal, and two are I and Q."""

import re
from pathlib import Path

import soundfile

from ...model.errors import InputError
from .recording import ReadOptions, Recording, Samples, as_complex, by_slices, pick_channel


def open_wav(path: Path, options: ReadOptions, *, was_piped: bool = False) -> Recording:
    """A program that writes to a pipe cannot know the length, so its header is not held to it."""
    try:
        info = soundfile.info(path)
    except soundfile.LibsndfileError as error:
        raise InputError(f"is not a WAV file that can be read: {error.error_string}") from None
    # libsndfile reads what there is, and only notes the shortfall.
    noted = re.search(r"data *: (\d+) \(should be (\d+)\)", info.extra_info, re.IGNORECASE)
    if noted and int(noted[1]) > int(noted[2]) and not was_piped:
        raise InputError(
            f"is truncated: its header claims {noted[1]} bytes of samples, and it ends after "
            f"{noted[2]}, at sample {info.frames}"
        )
    channel = pick_channel(options, info.channels, is_real=True)

    def fetch(row: int, start: int, stop: int) -> Samples:
        frames, _ = soundfile.read(path, start=start, stop=stop, always_2d=True)
        return as_complex(*frames.T) if channel is None else frames[:, channel]

    return Recording(
        read=by_slices(fetch, info.frames),
        length=info.frames,
        is_real=channel is not None,
        has_scale=False,
        sample_rate=info.samplerate,
    )
