"""Compilation of the models' recursions by numba."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba

from .cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., object])


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def compiled(function: Function) -> Function:
    """Compile at the first call, and keep the machine code on disk."""
    # numba notices edits to a function's own file only, not to what it calls. A folder for
    # each state of the package's source keeps a stale model from ever being loaded.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder("numba") / _source_digest())
    try:
        return cast(Function, numba.njit(cache=True)(function))
    finally:
        numba.config.CACHE_DIR = users_folder
