"""The ``klms`` and ``klms-fast`` cores, and the steps that they share with ``mlse``."""
