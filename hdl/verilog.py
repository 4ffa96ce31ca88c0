"""A core as Verilog."""

import re

from amaranth.back import verilog
from amaranth.build import Platform
from amaranth.hdl import Value
from amaranth.lib import wiring

from ..model.errors import InputError
from ..model.params import Params
from .axi.wrapper import AxiCore
from .core import Core

# Yosys gives a memory's read register no initial value, so its X would show on a payload that is
# not yet valid. Synthesis must not see one: the iCE40's RAM has none, and would pay in logic.
_READ_REGISTER = re.compile(r"^  reg (?:\[\d+:0\] )?(_\d+_);$", re.MULTILINE)
_ZERO_IN_SIMULATION = r"\g<0>\n`ifndef SYNTHESIS\n  initial \1 = 0;\n`endif"

# Yosys declares a signal of no bits, such as a count to one, with a range that linters reject.
# Nothing refers to it.
_EMPTY_WIRE = re.compile(r"^(?:  \(\*.*\*\)\n)*  wire \[-1:0\] .*;\n", re.MULTILINE)

# A design may have no wire for an input that a later release has added.
_SIMULATION_ONLY = "`ifndef SYNTHESIS\n`ifndef YOSYS\n{}\n`endif\n`endif\n"
_OPEN_INPUTS_ARE_ZERO = _SIMULATION_ONLY.format("`unconnected_drive pull0")
_OPEN_INPUTS_FLOAT = _SIMULATION_ONLY.format("`nounconnected_drive")


def default_name(params: Params) -> str:
    return "kalsync_" + params.core.replace("-", "_")


def ports_of(core: Core | AxiCore) -> dict[str, tuple[wiring.Flow, Value]]:
    """By their names in Verilog. One underscore joins the parts, as VHDL allows no more."""
    return {
        "_".join(path): (member.flow, Value.cast(value))
        for path, member, value in core.signature.flatten(core)
    }


def to_verilog(
    core: Core | AxiCore, name: str | None = None, platform: Platform | None = None
) -> str:
    """Verilog-2005, with no vendor primitives unless ``platform`` is an iCE40's.

    The module is ``kalsync_<core>`` by default. Beside the component's own ports it has ``clk``,
    and ``rst``: synchronous, and active high.
    """
    name = default_name(core.params) if name is None else name
    if not re.fullmatch(r"[A-Za-z]\w{0,99}", name, re.ASCII):
        raise InputError(
            f"the module name {name!r} must be a letter, and then at most 99 letters, digits and _"
        )
    ports = {port: (value, None) for port, (_, value) in ports_of(core).items()}
    text = str(
        verilog.convert(
            core, name, platform, ports=ports, emit_src=False, strip_internal_attrs=True
        )
    )
    if f"module {name}(" not in text:  # Yosys has escaped it
        raise InputError(f"the module name {name!r} is a reserved word of Verilog")
    text = _READ_REGISTER.sub(_ZERO_IN_SIMULATION, _EMPTY_WIRE.sub("", text))
    return f"{_OPEN_INPUTS_ARE_ZERO}{text}\n{_OPEN_INPUTS_FLOAT}"
