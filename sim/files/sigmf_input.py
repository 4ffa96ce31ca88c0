"""SigMF recordings."""

import gzip
import lzma
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sigmf import SigMFFile, error, hashing, sigmffile

from ...model.errors import InputError
from ...model.params import check_count, check_number
from .recording import (
    ReadOptions,
    Recording,
    Samples,
    as_complex,
    by_slices,
    pick_channel,
    unreadable,
)
from .sigmf_files import SigmfFiles, find_files

_DATATYPE = re.compile(r"[cr](f32|f64|[iu](8|16|32))(_[lb]e)?")
# What the libraries let through when a file is not as the specification has it.
_DAMAGE = (
    *(error.SigMFError, tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError),
    *(zlib.error, EOFError, LookupError, TypeError, ValueError, AttributeError),
)


def open_sigmf(path: Path, options: ReadOptions, scratch: Path) -> Recording:
    try:
        files = find_files(path, options.variable, scratch)
        source = _attach(files)
        stretches = _stretches(source)
        _check_length(source)
        _check_hash(files)
    except InputError:
        raise
    except _DAMAGE as damage:
        raise unreadable(path, "a SigMF recording", damage) from None

    kind = sigmffile.dtype_info(source.get_global_field("core:datatype"))
    channel = pick_channel(options, source.num_channels, is_real=not kind["is_complex"])
    sample_rate = source.get_global_field("core:sample_rate") or None
    if sample_rate is not None:
        check_number("core:sample_rate", sample_rate, 1e-6, 1e12)

    def fetch(row: int, start: int, stop: int) -> Samples:
        pieces = list(_read(source, stretches, start, stop))
        frames = np.concatenate(pieces).reshape(stop - start, -1)
        return as_complex(*frames.T) if channel is None else frames[:, channel]

    return Recording(
        read=by_slices(fetch, source.sample_count),
        length=source.sample_count,
        is_real=channel is not None and not kind["is_complex"],
        has_scale=not kind["is_fixedpoint"],
        sample_rate=sample_rate,
        companions=files.companions,
    )


def _attach(files: SigmfFiles) -> SigMFFile:
    fields = files.metadata["global"]
    if not _DATATYPE.fullmatch(str(fields["core:datatype"])):
        raise InputError(
            f"core:datatype is {fields['core:datatype']!r}, not one of SigMF's such as 'cf32_le'"
        )
    check_count("core:num_channels", fields.get("core:num_channels", 1), 1, 1 << 16)
    extras = [capture.get("core:header_bytes", 0) for capture in files.metadata["captures"]]
    extras.append(fields.get("core:trailing_bytes", 0))
    for count in extras:
        check_count("core:header_bytes or core:trailing_bytes", count, 0, files.size)
    if (size := files.size - sum(extras)) <= 0:
        raise InputError("its data file holds no samples")

    source = SigMFFile(metadata=files.metadata)
    samples, left_over = divmod(size, source.get_sample_size() * source.num_channels)
    if left_over:
        raise InputError(f"its data is cut off {left_over} byte(s) into sample {samples}")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what it warns of is refused by _check_length
        source.set_data_file(files.data, skip_checksum=True, offset=files.offset, size_bytes=size)
    return source


def _check_length(source: SigMFFile) -> None:
    first = source.get_global_field("core:offset", 0)
    for segment in (*source.get_captures(), *source.get_annotations()):
        end = segment.get("core:sample_start", 0) + segment.get("core:sample_count", 0) - first
        if end > source.sample_count:
            raise InputError(
                f"is truncated: its metadata describes samples up to {end}, and its data ends at "
                f"sample {source.sample_count}"
            )


def _check_hash(files: SigmfFiles) -> None:
    if expected := files.metadata["global"].get("core:sha512"):
        found = hashing.calculate_sha512(filename=files.data, offset=files.offset, size=files.size)
        if found != expected.lower():
            raise InputError("its data does not match core:sha512: it is truncated, or was changed")


def _stretches(source: SigMFFile) -> list[tuple[int, int]]:
    """For each header in the data: the next sample, and the bytes to skip from there on."""
    stretches, first = [(0, source.data_offset)], source.get_global_field("core:offset", 0)
    for capture in source.get_captures():
        if header := capture.get("core:header_bytes", 0):
            start = max(capture.get("core:sample_start", 0) - first, stretches[-1][0])
            stretches.append((start, stretches[-1][1] + header))
    return stretches


def _read(
    source: SigMFFile, stretches: list[tuple[int, int]], start: int, stop: int
) -> Iterator[Samples]:
    """The library skips only a header that comes first, so it is pointed past each in turn."""
    ends = [first for first, _ in stretches[1:]] + [stop]
    for (first, offset), end in zip(stretches, ends, strict=True):
        first, end, source.data_offset = max(first, start), min(end, stop), offset
        if first < end:
            yield source.read_samples(first, end - first)
