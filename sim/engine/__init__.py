"""Flies a cleared flight."""
