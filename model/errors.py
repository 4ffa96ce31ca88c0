"""The errors that kalsync raises on purpose. Their messages are written for users."""

from collections.abc import Iterator
from contextlib import contextmanager


class KalsyncError(Exception):
    """Base of every deliberate error."""


class InputError(KalsyncError, ValueError):
    """A file, option or parameter is unusable. The command exits with status 2."""


class CheckError(KalsyncError):
    """A check failed: a mismatch, a missed clock, a design too large. Exit status 1."""


class ToolError(KalsyncError):
    """A compiler or synthesis tool failed. Exit status 1."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file before the message of any ``InputError`` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
