"""The ``mlse`` core's parameters, constants and golden model."""
