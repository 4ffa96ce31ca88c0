"""Arrays from NumPy and MATLAB. Nothing here ever unpickles."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import io

from ...model.errors import InputError
from ...model.params import check_choice
from ...model.settings import check_names
from .recording import ReadOptions, Recording, Samples, as_complex, by_slices

_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate")
_PAIR_NAMES = (("i", "q"), ("re", "im"), ("real", "imag"))
_DAMAGE = (ValueError, TypeError, EOFError, OSError, IndexError, zipfile.BadZipFile, zlib.error)


class _Array(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    take: Callable[[tuple[int | slice, ...]], Samples]


def _in_memory(values: Samples) -> _Array:
    return _Array(values.shape, values.dtype, values.__getitem__)


def open_matrix(values: Samples, options: ReadOptions) -> Recording:
    """An array that is already in memory, by MATLAB's rules."""
    return _recording([_in_memory(values)], options, None)


def open_npy(path: Path, options: ReadOptions) -> Recording:
    try:
        with path.open("rb") as file:
            is_first_version = np.lib.format.read_magic(file) == (1, 0)
            read_header = (
                np.lib.format.read_array_header_1_0
                if is_first_version
                else np.lib.format.read_array_header_2_0
            )
            shape, _, dtype = read_header(file)
            room = path.stat().st_size - file.tell()
    except (*_DAMAGE, SyntaxError) as damage:
        raise InputError(f"has no sound .npy header: {damage}") from None
    if dtype.kind not in "iufc":
        raise InputError(f"holds {'pickled objects' if dtype.hasobject else dtype}, not numbers")
    if room < math.prod(shape) * dtype.itemsize:
        raise InputError(
            f"is truncated: its header claims {math.prod(shape)} values, and it ends after "
            f"{room // dtype.itemsize}"
        )
    # Mapped anew for each block, so that what has been read does not stay in memory.
    array = _Array(shape, dtype, lambda index: np.array(np.load(path, mmap_mode="r")[index]))
    return _recording([_in_memory(np.load(path)) if 0 < room < 1 << 25 else array], options, "rows")


def open_npz(path: Path, options: ReadOptions) -> Recording:
    try:
        with np.load(path, allow_pickle=False) as archive:
            variables = {name: _in_memory(np.asarray(archive[name])) for name in archive}
    except _DAMAGE as damage:
        raise InputError(f"is not an .npz file of plain arrays: {damage}") from None
    return _from_variables(variables, options, "rows")


def open_mat(path: Path, options: ReadOptions) -> Recording:
    try:
        is_hdf5 = io.matlab.matfile_version(path, appendmat=False)[0] == 2
        variables = dict(
            _hdf5_variables(path)
            if is_hdf5
            else _members("", io.loadmat(path, appendmat=False, simplify_cells=True))
        )
    except (*_DAMAGE, io.matlab.MatReadError) as damage:
        raise InputError(f"is not a sound MATLAB file: {damage}") from None
    return _from_variables(variables, options, None)


def _members(prefix: str, structure: dict[str, Any]) -> Iterator[tuple[str, _Array]]:
    for name, value in structure.items():
        if isinstance(value, dict):
            yield from _members(f"{prefix}{name}.", value)
        elif isinstance(value, np.ndarray | int | float):
            yield prefix + name, _in_memory(np.asarray(value))


def _hdf5_variables(path: Path) -> list[tuple[str, _Array]]:
    """MATLAB's version 7.3 stores each matrix transposed, and a complex number as a pair."""
    import h5py  # slow to load, and seldom needed

    found = []

    def visit(name: str, item: Any) -> None:
        if (
            not isinstance(item, h5py.Dataset)
            or name[0] == "#"
            or item.attrs.get("MATLAB_class") == b"char"
        ):
            return
        is_pair = item.dtype.names == ("real", "imag")

        def take(index: tuple[int | slice, ...]) -> Samples:
            with h5py.File(path) as file:
                values = np.atleast_1d(file[name][index[::-1]])
            return as_complex(values["real"], values["imag"]) if is_pair else values

        dtype = np.dtype(complex) if is_pair else item.dtype
        found.append((name.replace("/", "."), _Array(item.shape[::-1], dtype, take)))

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


def _from_variables(
    variables: dict[str, _Array], options: ReadOptions, bursts: str | None
) -> Recording:
    numbers = {name: array for name, array in variables.items() if array.dtype.kind in "iufc"}
    signals = {name: array for name, array in numbers.items() if math.prod(array.shape) > 1}
    names = (
        [name.strip() for name in options.variable.split(",")]
        if options.variable
        else _plain_choice(signals)
    )
    check_names(names, list(numbers), "numeric variable of the file")
    if len(names) > 2:
        raise InputError("--variable takes one name, or two for I and Q")

    rates = [
        float(np.ravel(array.take((0,) * len(array.shape)))[0].real)
        for name, array in numbers.items()
        if name.rpartition(".")[2].lower() in _RATE_NAMES and math.prod(array.shape) == 1
    ]
    return _recording(
        [numbers[name] for name in names], options, bursts, rates[0] if len(rates) == 1 else None
    )


def _plain_choice(signals: dict[str, _Array]) -> list[str]:
    """The only array, the only complex one, or two that are named as I and Q."""
    if not signals:
        raise InputError("holds no array of numbers")
    lowered = {name.rpartition(".")[2].lower(): name for name in signals}
    complex_ones = [name for name, array in signals.items() if array.dtype.kind == "c"]
    if len(signals) == 1 or len(complex_ones) == 1:
        return complex_ones or list(signals)
    for pair in _PAIR_NAMES:
        if not complex_ones and len(lowered) == len(signals) and set(pair) <= lowered.keys():
            return [lowered[part] for part in pair]
    raise InputError(f"holds several arrays ({', '.join(signals)}): choose with --variable")


def _recording(
    parts: list[_Array], options: ReadOptions, bursts: str | None, sample_rate: float | None = None
) -> Recording:
    """``parts`` are one array, or I and Q. ``bursts`` is the file type's own rule for a matrix."""
    shape, is_real = parts[0].shape, all(part.dtype.kind != "c" for part in parts)
    if len(parts) == 2 and (parts[1].shape != shape or not is_real):
        raise InputError("I and Q must be real arrays of one shape")
    if not math.prod(shape):
        raise InputError("holds no samples")
    if options.bursts is not None:
        check_choice("--bursts", options.bursts, ("rows", "columns"))
    elif len(parts) == 1 and is_real and len(shape) > 1 and shape[-1] == 2 and math.prod(shape) > 4:
        # Nobody has bursts of two samples.
        whole, shape = parts[0], shape[:-1]
        parts = [
            _Array(shape, whole.dtype, lambda index, at=at: whole.take((*index, at)))
            for at in (0, 1)
        ]  # type: ignore[misc]
    if len(shape) not in (1, 2):
        raise InputError(
            f"holds an array of shape {shape}; it must be a vector, or a matrix of bursts"
        )

    is_vector = len(shape) == 1 or (
        not options.bursts and (shape[1] == 1 or (shape[0] == 1 and not bursts))
    )
    if not is_vector and not (bursts := options.bursts or bursts):
        raise InputError(
            f"holds a {shape[0]}×{shape[1]} matrix: say --bursts rows or --bursts columns"
        )
    time_axis = int(np.argmax(shape)) if is_vector else int(bursts == "rows")

    def fetch(row: int, start: int, stop: int) -> Samples:
        index = tuple(
            slice(start, stop) if axis == time_axis else row for axis in range(len(shape))
        )
        values = [_centred(part.take(index)) for part in parts]
        return as_complex(*values) if len(values) == 2 else values[0]

    return Recording(
        read=by_slices(fetch, shape[time_axis]),
        length=shape[time_axis],
        is_real=is_real and len(parts) == 1,
        rows=None if is_vector else shape[1 - time_axis],
        has_scale=parts[0].dtype.kind in "fc",
        sample_rate=sample_rate,
    )


def _centred(values: Samples) -> Samples:
    """Unsigned samples are offset binary, as from an ADC."""
    return values - np.iinfo(values.dtype).max / 2 if values.dtype.kind == "u" else values
