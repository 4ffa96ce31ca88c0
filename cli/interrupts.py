"""Ctrl-C and ``kill`` as exceptions, so that drafts of output files are cleared away."""

import signal
import sys
import threading
import traceback
from types import FrameType

_RETRY_SECONDS = 0.001


def stop_cleanly_on_signals() -> None:
    signal.signal(signal.SIGTERM, _stop)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # not in a background job
        signal.signal(signal.SIGINT, _stop)


def _stop(number: int, frame: FrameType | None) -> None:
    # A signal that comes during compiled code is handled in the first Python that runs. That is
    # numba's own, as it wraps the results, and an exception there is lost or crashes the process.
    modules = (caller.f_globals.get("__name__") for caller, _ in traceback.walk_stack(frame))
    if "numba.core.serialize" in modules:
        threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number]).start()
    elif number == signal.SIGINT:
        raise KeyboardInterrupt
    else:
        sys.exit(128 + number)
