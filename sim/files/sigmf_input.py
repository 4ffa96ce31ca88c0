"""SigMF recordings, as pairs of files or as archives."""

import json
import tarfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sigmf import SigMFFile, error, sigmffile

from ...model.errors import InputError
from ...model.params import check_count, check_number
from .recording import ReadOptions, Recording, Samples, as_complex, by_slices, pick_channel
from .text import read_text

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_LONGEST_METADATA = 1 << 28
# What the library lets through when a file is not as the specification has it.
_DAMAGE = (
    *(error.SigMFError, tarfile.TarError, zipfile.BadZipFile),
    *(EOFError, LookupError, TypeError, ValueError, AttributeError),
)


def open_sigmf(path: Path, options: ReadOptions) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what they warn of is refused below
            source, files = (
                _open_pair(path) if path.suffix.lower() in (_META, _DATA) else _open_archive(path)
            )
        _check_length(source)
        stretches = _stretches(source)
        if source.get_global_field("core:sha512"):
            source.calculate_hash()
    except InputError:
        raise
    except _DAMAGE as damage:
        raise InputError(f"is not a sound SigMF recording: {damage}") from None

    kind = sigmffile.dtype_info(source.get_global_field("core:datatype"))
    channel = pick_channel(options, source.num_channels, is_real=not kind["is_complex"])
    sample_rate = source.get_global_field("core:sample_rate")
    if sample_rate is not None:
        check_number("core:sample_rate", sample_rate, 1e-6, 1e13)

    def fetch(row: int, start: int, stop: int) -> Samples:
        frames = np.concatenate(list(_read(source, stretches, start, stop))).reshape(
            stop - start, -1
        )
        return as_complex(*frames.T) if channel is None else frames[:, channel]

    return Recording(
        read=by_slices(fetch, source.sample_count),
        length=source.sample_count,
        is_real=channel is not None and not kind["is_complex"],
        has_scale=not kind["is_fixedpoint"],
        sample_rate=sample_rate,
        companions=files,
    )


def _open_archive(path: Path) -> tuple[SigMFFile, tuple[Path, ...]]:
    return sigmffile.fromarchive(path, skip_checksum=True), ()


def _open_pair(path: Path) -> tuple[SigMFFile, tuple[Path, ...]]:
    meta = _sibling(path, _META)
    try:
        metadata = json.loads(read_text(meta, _LONGEST_METADATA))
    except json.JSONDecodeError as damage:
        raise InputError(f"the metadata in {meta.name} is not valid JSON: {damage}") from None
    # Real files leave out what they have nothing to say of.
    metadata = {"captures": [], "annotations": []} | metadata
    if "core:datatype" not in metadata.get("global", {}):
        raise InputError(f"{meta.name} gives no core:datatype")
    check_count("core:num_channels", metadata["global"].get("core:num_channels", 1), 1, 1 << 16)

    named = metadata["global"].get("core:dataset")
    data = _sibling(meta.with_name(named), "") if named else _sibling(path, _DATA)
    source = SigMFFile(metadata=metadata)
    header = sum(capture.get("core:header_bytes", 0) for capture in metadata["captures"])
    size = data.stat().st_size - header - metadata["global"].get("core:trailing_bytes", 0)
    if size <= 0:
        raise InputError(f"its data file {data.name} holds no samples")
    _check_whole(source, size)
    source.set_data_file(data, skip_checksum=True, size_bytes=size)
    return source, (meta, data)


def _sibling(path: Path, suffix: str) -> Path:
    names = [path.with_suffix(case) for case in (suffix, suffix.upper())] if suffix else [path]
    for candidate in [path] * (path.suffix.lower() == suffix) + names:
        if candidate.is_file():
            return candidate
    raise InputError(
        f"its {'metadata' if suffix == _META else 'data'} file {names[0].name} is missing"
    )


def _check_whole(source: SigMFFile, size: int) -> None:
    samples, left_over = divmod(size, source.get_sample_size() * source.num_channels)
    if left_over:
        raise InputError(f"its data is cut off {left_over} byte(s) into sample {samples}")


def _check_length(source: SigMFFile) -> None:
    _check_whole(source, source.data_size_bytes)
    first = source.get_global_field("core:offset", 0)
    for segment in (*source.get_captures(), *source.get_annotations()):
        end = segment.get("core:sample_start", 0) + segment.get("core:sample_count", 0) - first
        if end > source.sample_count:
            raise InputError(
                f"is truncated: its metadata describes samples up to {end}, and its data ends at "
                f"sample {source.sample_count}"
            )


def _stretches(source: SigMFFile) -> list[tuple[int, int]]:
    """The first sample after each header within the data, and the bytes that precede the samples."""
    stretches, first = [(0, source.data_offset)], source.get_global_field("core:offset", 0)
    for capture in source.get_captures():
        if header := capture.get("core:header_bytes", 0):
            stretches.append(
                (max(capture.get("core:sample_start", 0) - first, 0), stretches[-1][1] + header)
            )
    return stretches


def _read(
    source: SigMFFile, stretches: list[tuple[int, int]], start: int, stop: int
) -> Iterator[Any]:
    """The library skips only a header that comes first, so it is pointed past each in turn."""
    ends = [first for first, _ in stretches[1:]] + [stop]
    for (first, offset), end in zip(stretches, ends, strict=True):
        first, end, source.data_offset = max(first, start), min(end, stop), offset
        if first < end:
            yield source.read_samples(first, end - first)
