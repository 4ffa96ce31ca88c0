"""A core as Verilog, with all that a design outside Amaranth needs beside it."""

from .bundle import Export, export

__all__ = ["Export", "export"]
