"""The ``ekf`` core's parameters, constants and golden model."""
