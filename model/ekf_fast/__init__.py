"""The ``ekf-fast`` core's parameters, constants and golden model."""
