"""One file for each board. Every module here that lists `BOARDS` is found by itself."""
