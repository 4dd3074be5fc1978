"""Keeps compiled kernels on disk between runs."""
