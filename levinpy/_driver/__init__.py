"""Drives the kernel: hands it the integrals of a call, and serves its requests."""
