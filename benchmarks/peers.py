"""Other projects' whole receivers. Each runs on the same bursts once for each of its settings."""

import ctypes
import itertools
import subprocess
import tempfile
from collections.abc import Iterator
from ctypes import POINTER, c_char_p, c_float, c_int, c_uint, c_void_p
from ctypes.util import find_library
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from carrier_comparison import SYSTEM_PYTHON

from kalsync.model.arrays import Complexes
from kalsync.model.constellation import CONSTELLATIONS

_SYMTRACK_BANDWIDTHS = (0.02, 0.05, 0.1, 0.2, 0.45, 0.9, 2, 5)
_SYMTRACK_EQUALIZERS = ("cm", "dd", "off")
_SYMTRACK_HALF_LENGTH = 12
"""Of its matched filter, in symbols."""


class Link(NamedTuple):
    """All that a receiver is told of the signal."""

    modulation: str
    samples_per_symbol: int
    rolloff: float


def gnu_radio(link: Link, received: Complexes) -> Iterator[list[Complexes]]:
    script = Path(__file__).with_name("gnuradio_chain.py")
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/points.npy", CONSTELLATIONS[link.modulation].points)
        np.save(f"{folder}/received.npy", received)
        rates = str(link.samples_per_symbol), str(link.rolloff)
        subprocess.run([SYSTEM_PYTHON, "-I", script, folder, *rates], check=True)
        for setting in range(len(list(Path(folder).glob("symbols-*-0.cf32")))):
            paths = (f"{folder}/symbols-{setting}-{burst}.cf32" for burst in range(len(received)))
            yield [np.fromfile(path, np.complex64).astype(complex) for path in paths]


def has_liquid() -> bool:
    """One that can turn its equaliser off is recent enough."""
    name = find_library("liquid")
    return name is not None and hasattr(ctypes.CDLL(name), "symtrack_cccf_set_eq_off")


@cache
def _liquid() -> ctypes.CDLL:
    """With the prototypes of ``liquid.h``. What is not given another result gives an int."""
    library = ctypes.CDLL(find_library("liquid"))
    samples = np.ctypeslib.ndpointer(np.complex64, flags="C_CONTIGUOUS")
    library.liquid_getopt_str2firfilt.argtypes = library.liquid_getopt_str2mod.argtypes = [c_char_p]
    library.symtrack_cccf_create.restype = c_void_p
    for name, arguments in {
        "create": [c_int, c_uint, c_uint, c_float, c_int],
        "set_bandwidth": [c_void_p, c_float],
        "execute_block": [c_void_p, samples, c_uint, samples, POINTER(c_uint)],
        "destroy": [c_void_p],
        **{f"set_eq_{equalizer}": [c_void_p] for equalizer in _SYMTRACK_EQUALIZERS},
    }.items():
        getattr(library, f"symtrack_cccf_{name}").argtypes = arguments
    return library


def liquid(link: Link, received: Complexes) -> Iterator[list[Complexes]]:
    for setting in itertools.product(_SYMTRACK_BANDWIDTHS, _SYMTRACK_EQUALIZERS):
        yield [_symtrack(link, samples, *setting) for samples in received]


def _symtrack(link: Link, samples: Complexes, bandwidth: float, equalizer: str) -> Complexes:
    library = _liquid()
    pulse = library.liquid_getopt_str2firfilt(b"rrcos")
    scheme = library.liquid_getopt_str2mod(link.modulation.encode())
    tracker = library.symtrack_cccf_create(
        pulse, link.samples_per_symbol, _SYMTRACK_HALF_LENGTH, link.rolloff, scheme
    )
    if not (pulse and tracker):
        raise SystemExit(f"liquid-dsp cannot make a symtrack for {link}")
    symbols, count = np.empty(2 * len(samples), np.complex64), c_uint()
    library.symtrack_cccf_set_bandwidth(tracker, bandwidth)
    getattr(library, f"symtrack_cccf_set_eq_{equalizer}")(tracker)
    library.symtrack_cccf_execute_block(
        tracker, samples.astype(np.complex64), len(samples), symbols, ctypes.byref(count)
    )
    library.symtrack_cccf_destroy(tracker)
    # An equaliser that diverges gives NaN.
    return np.nan_to_num(symbols[: count.value]).astype(complex)
