"""The register map of a core on AXI. The hardware, the C header and the docs derive from it."""

import itertools
from enum import StrEnum
from typing import NamedTuple

from .errors import InputError
from .fixed import FLAG, UQ, Format
from .params import Params
from .settings import digest
from .status import Watch

ADDRESS_BITS, DATA_BITS = 8, 32
_FIRST_CONTROL = 0x40
_COUNT = UQ(DATA_BITS, 0)


class Access(StrEnum):
    READ = "read"
    READ_WRITE = "read, write"
    READ_CLEAR = "read; any write clears"


class Register(NamedTuple):
    """One word at a byte address. It reads with its sign extended."""

    address: int
    name: str
    access: Access
    format: Format
    meaning: str
    reset: int = 0


def register_map(params: Params) -> list[Register]:
    """Those that every core has, then its own status, and then its controls."""
    identity = int(digest(params)[: DATA_BITS // 4], 16)
    read, write, clear = Access
    rows = [Register(0x00, "identity", read, _COUNT, "A digest of the settings", identity)]
    if not params.decision_delay:
        meaning = "Write 1 to reset the core once the results in flight are out. Reads 1 until then"
        rows += [Register(0x04, "restart", write, FLAG, meaning)]
    rows += [
        Register(0x08, "results", clear, _COUNT, "Transfers on m_axis"),
        Register(0x0C, "input_saturations", clear, _COUNT, "Samples at or beyond full scale"),
    ]
    for status in params.status:
        if status.field not in params.output.fields:
            raise InputError(
                f"the register {status.name} shows {status.field}, which no result has"
            )
        access, word_format = {
            Watch.FULL_SCALE: (clear, _COUNT),
            Watch.FLAG_LOST: (clear, FLAG),
            Watch.TIME_TO_FLAG: (read, _COUNT),
        }.get(status.watch, (read, params.output.fields[status.field].format))
        reset = status.reset
        if status.reading:
            word_format, reset = status.reading.format, status.reading.word_for(reset, word_format)
        rows += [Register(status.address, status.name, access, word_format, status.meaning, reset)]

    words = params.control_words()
    for index, (name, field) in enumerate(params.controls.fields.items()):
        if field.width > DATA_BITS:
            raise InputError(
                f"the control {name} is {field.format}, too wide for a {DATA_BITS}-bit register"
            )
        address = _FIRST_CONTROL + index * DATA_BITS // 8
        rows += [Register(address, name, write, field.format, field.meaning, words[name])]
    _check_distinct(rows)
    return rows


def _check_distinct(registers: list[Register]) -> None:
    for one, other in itertools.combinations(registers, 2):
        if one.name == other.name or one.address == other.address:
            raise InputError(
                f"the registers {one.name} at {one.address:#x} and {other.name} at "
                f"{other.address:#x} must differ in both name and address"
            )
