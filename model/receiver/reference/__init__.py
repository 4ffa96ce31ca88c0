"""The float model of ``receiver``: the same steps, schedules and delays, in real numbers.

Each file has its namesake one folder up, which explains the stage and its state. Times are in
symbols, and angles in turns. No word length changes a result.
"""

from .core import ReceiverReference

__all__ = ["ReceiverReference"]
