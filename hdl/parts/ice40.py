"""The iCE40's hard blocks. They are instantiated, because Yosys 0.71 infers both kinds wrongly."""

import math

import numpy as np
from amaranth.build import Platform
from amaranth.hdl import Array, Cat, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.vendor import SiliconBluePlatform

from ...model.arrays import Bools
from .pipeline import Pipeline

DSP_BITS = 16
RAM_ROWS, RAM_BITS = 256, 16
_DEEPEST = 2048
_FIRST_PIN = (0, 0, 1, 3)
"""By mode. Mode m has 2**m times the rows, and gives its bits on every 2**m-th pin from this."""


def is_ice40(platform: Platform | None) -> bool:
    return isinstance(platform, SiliconBluePlatform)


def has_dsp(platform: Platform | None) -> bool:
    """Only the UltraPlus and the Ultra have ``SB_MAC16``. HX and LP parts multiply in logic."""
    return _is_device(platform, "iCE40UP", "iCE5LP")


def has_ram(platform: Platform | None) -> bool:
    return is_ice40(platform) and not _is_device(platform, "iCE40LP384")


def _is_device(platform: Platform | None, *series: str) -> bool:
    return isinstance(platform, SiliconBluePlatform) and platform.device.startswith(series)


def dsp_block(m: Module, en: Value, a: Value, b: Value, **parameters: int) -> Value:
    """``synth_ice40 -dsp`` would drop sign bits and whole multipliers.

    The block's own registers must be on: nextpnr assumes that they are when it times it.
    """
    output = Signal(2 * DSP_BITS)
    unused = (
        "AHOLD BHOLD CHOLD DHOLD IRSTTOP IRSTBOT ORSTTOP ORSTBOT OLOADTOP OLOADBOT "
        "ADDSUBTOP ADDSUBBOT OHOLDTOP OHOLDBOT"
    )
    m.submodules += Instance(
        "SB_MAC16",
        *(("i", port, Const(0)) for port in unused.split()),
        *(("p", name, value) for name, value in parameters.items()),
        p_A_REG=1,
        p_B_REG=1,
        i_CLK=ClockSignal(),
        i_CE=en,
        i_A=a,
        i_B=b,
        i_C=Const(0, DSP_BITS),
        i_D=Const(0, DSP_BITS),
        o_O=output,
    )
    return output


def block_rom(m: Module, en: Value, address: Value, bits: Bools) -> Value:
    """Row ``address`` of ``bits``, one step of ``en`` later, from as few RAM blocks as can be.

    Where a table leaves part of a block unused, ``synth_ice40`` would corrupt the rest of it.
    """
    rows, columns = bits.shape
    if rows > 3 * _DEEPEST // 2 and columns % 2:
        # No block is one bit wide, so the halves of an odd column lie side by side.
        half = 1 << len(address) - 1
        folded = np.pad(bits[:, -1], (0, 2 * half - rows)).reshape(2, half).T
        pair = block_rom(m, en, address[:-1], folded)
        odd = pair.bit_select(Pipeline(m, en).register("half", address[-1]), 1)
        return Cat(block_rom(m, en, address, bits[:, :-1]), odd) if columns > 1 else odd

    def blocks_and_banks(mode: int) -> tuple[int, int]:
        banks = math.ceil(rows / (RAM_ROWS << mode))
        return banks * math.ceil(columns / (RAM_BITS >> mode)), banks

    mode = min(range(len(_FIRST_PIN)), key=blocks_and_banks)
    depth, width = RAM_ROWS << mode, RAM_BITS >> mode
    filled = np.pad(bits, [(0, -rows % depth), (0, -columns % width)])
    within, bank = address[: depth.bit_length() - 1], address[depth.bit_length() - 1 :]
    banks = [
        Cat(_ram_block(m, en, within, mode, block) for block in np.hsplit(row, len(row.T) // width))
        for row in np.vsplit(filled, len(filled) // depth)
    ]
    return Value.cast(Array(banks)[Pipeline(m, en).register("bank", bank)])[:columns]


def _ram_block(m: Module, en: Value, address: Value, mode: int, bits: Bools) -> Value:
    # The low 8 address bits choose a word, and the rest one bit of each of its groups.
    words = bits.reshape(-1, RAM_ROWS, bits.shape[1]).transpose(1, 2, 0)
    packed = np.packbits(words.reshape(16, -1), axis=1, bitorder="little")
    contents = (Const(int.from_bytes(row.tobytes(), "little"), 256) for row in packed)
    output = Signal(RAM_BITS)
    m.submodules += Instance(
        "SB_RAM40_4K",
        *(("p", f"INIT_{index:X}", content) for index, content in enumerate(contents)),
        *(("i", port, Const(0)) for port in ("WCLK", "WCLKE", "WE")),
        p_READ_MODE=mode,
        p_WRITE_MODE=mode,
        i_RCLK=ClockSignal(),
        i_RCLKE=en,
        i_RE=Const(1),
        i_RADDR=address | Const(0, 11),
        i_WADDR=Const(0, 11),
        i_WDATA=Const(0, RAM_BITS),
        i_MASK=Const(0, RAM_BITS),
        o_RDATA=output,
    )
    return output[_FIRST_PIN[mode] :: 1 << mode]


def block_ram(
    m: Module, write_en: Value, write_address: Value, word: Value, read_en: Value, address: Value
) -> Value:
    """One block. To an inferred one, Yosys adds logic in case a row is read as it is written."""
    output = Signal(RAM_BITS)
    m.submodules += Instance(
        "SB_RAM40_4K",
        *(("p", f"INIT_{index:X}", Const(0, 256)) for index in range(16)),
        i_WCLK=ClockSignal(),
        i_WCLKE=write_en,
        i_WE=Const(1),
        i_WADDR=write_address | Const(0, 11),
        i_WDATA=word | Const(0, RAM_BITS),
        i_MASK=Const(0, RAM_BITS),
        i_RCLK=ClockSignal(),
        i_RCLKE=read_en,
        i_RE=Const(1),
        i_RADDR=address | Const(0, 11),
        o_RDATA=output,
    )
    return output
