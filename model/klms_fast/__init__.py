"""The ``klms-fast`` core's parameters and golden model."""
