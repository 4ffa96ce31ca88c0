"""The `kalsync` command: arguments and printing, nothing else."""
