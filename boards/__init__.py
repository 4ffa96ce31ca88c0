"""Bitstreams: boards, top levels, the toolchain and the link to a host."""
