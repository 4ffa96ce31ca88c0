"""The ``klms`` core's parameters and golden model."""
