"""The ``ekf`` core."""
