"""Random streams. Each source of noise has its own, so every law meets the same noise."""

import zlib

import numpy as np


def stream(seed: int, source: str, index: int = 0) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(zlib.crc32(source.encode()), index)))
