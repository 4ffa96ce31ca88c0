"""The ``ekf-fast`` core."""
