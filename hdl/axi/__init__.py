"""A core on AXI4-Stream, with its registers on AXI4-Lite."""
