"""What kalsync needs to know of a board."""

import importlib
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from amaranth.build import Platform
from amaranth.lib import io

from ..model.params import check_choice
from . import catalog

PARTS = {"up5k": "icebreaker", "ecp5-25k": "ulx3s"}
"""The parts that ``synth`` knows, and a board that carries each."""


@dataclass(frozen=True, kw_only=True)
class Board:
    """An amaranth-boards platform that has a resource ``uart``, and how to use its other pins."""

    name: str
    platform: Callable[[], Platform]
    loader_name: str
    """The board's name in openFPGALoader."""
    multipliers: int
    leds: Callable[[Platform], Sequence[io.PortLike]]
    """Requests three: for lock, for a self-test passed, and for one failed."""
    held_high: tuple[str, ...] = ()
    """Resources that must be driven high for the link to work."""


def plain_leds(*resources: tuple[str, int]) -> Callable[[Platform], Sequence[io.PortLike]]:
    """``Board.leds`` for resources of one pin each, by name and number."""
    return lambda platform: [platform.request(*resource, dir="-") for resource in resources]


@cache
def boards() -> dict[str, Board]:
    """The ``BOARDS`` of every module in the catalog, by name."""
    modules = (
        importlib.import_module(f"{catalog.__name__}.{module.name}")
        for module in pkgutil.iter_modules(catalog.__path__)
    )
    return {board.name: board for module in modules for board in module.BOARDS}


def find_board(name: str) -> Board:
    check_choice("board", name, boards())
    return boards()[name]


def board_with_part(part: str) -> Board:
    check_choice("part", part, PARTS)
    return boards()[PARTS[part]]
