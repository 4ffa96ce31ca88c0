"""Lattice's ECP5 evaluation board. Its UART works only once two resistor jumpers are moved."""

from amaranth_boards.ecp5_5g_evn import ECP55GEVNPlatform

from ..board import Board, plain_leds

BOARDS = [
    Board(
        name="ecp5-evn",
        platform=ECP55GEVNPlatform,
        loader_name="ecp5_evn",
        leds=plain_leds(("led", 0), ("led", 1), ("led", 2)),
    )
]
