"""The model in plain PyMC. Tests hold the kernel equal to it."""
