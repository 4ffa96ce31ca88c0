"""The float model of ``receiver``."""
