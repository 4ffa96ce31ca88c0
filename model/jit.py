"""Compilation of the models' recursions by numba."""

import hashlib
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import TypeVar, cast

import numba
from numba.extending import overload

from .cache import cache_folder

AnyFunction = Callable[..., object]
Function = TypeVar("Function", bound=AnyFunction)


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def compiled(function: Function) -> Function:
    """Compile at the first call from Python, and keep the machine code on disk."""
    machine_code = cache(lambda: _for_python(function))

    @wraps(function)
    def call(*arguments: object, **keywords: object) -> object:
        return machine_code()(*arguments, **keywords)

    # Compiled callers get a version that cannot take Python's objects. The code to unpack a
    # design from those takes far longer to compile than the arithmetic does.
    overload(call, strict=False)(lambda *arguments, **keywords: function)
    return cast(Function, call)


def _for_python(function: AnyFunction) -> AnyFunction:
    # numba notices edits to a function's own file only, not to what it calls. A folder for
    # each state of the package's source keeps a stale model from ever being loaded.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder("numba") / _source_digest())
    try:
        return cast(AnyFunction, numba.njit(cache=True, no_cfunc_wrapper=True)(function))
    finally:
        numba.config.CACHE_DIR = users_folder
