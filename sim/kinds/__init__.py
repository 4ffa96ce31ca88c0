"""The kinds of core. ``kind.py`` says what a kind gives, and each folder here describes one."""

from .carrier.kind import CarrierKind
from .kind import Kind, kind_of
from .receiver.kind import ReceiverKind
from .tracker.kind import TrackerKind

__all__ = ["CarrierKind", "Kind", "ReceiverKind", "TrackerKind", "kind_of"]
