"""The ``mlse`` core."""
