"""Runs the cores: on signals and recordings, in any engine, and through the toolchain."""
