"""The ULX3S, in its four sizes of ECP5. Plain `ulx3s` is the 25F."""

from amaranth_boards import ulx3s

from ..board import Board, plain_leds

BOARDS = [
    Board(
        name=name,
        platform=platform,
        loader_name="ulx3s",
        leds=plain_leds(("led", 3), ("led", 2), ("led", 0)),
        held_high=("uart_tx_enable",),
    )
    for name, platform in (
        ("ulx3s", ulx3s.ULX3S_25F_Platform),
        ("ulx3s-12f", ulx3s.ULX3S_12F_Platform),
        ("ulx3s-45f", ulx3s.ULX3S_45F_Platform),
        ("ulx3s-85f", ulx3s.ULX3S_85F_Platform),
    )
]
