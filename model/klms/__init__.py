"""The ``klms`` core's parameters, constants and golden model."""
