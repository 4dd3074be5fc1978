"""The colours of the scene, as red, green and blue from 0 to 1."""

import numpy as np

Colour = tuple[float, ...]


def _colour(code: str) -> Colour:
    return tuple(part / 255 for part in bytes.fromhex(code))


SKY, GRID, INK, FAINT = map(_colour, ("f6f8fb", "dfe4ec", "1f2530", "4a5462"))
REFERENCE, TRAIL, BROADCAST, SLACK, CABLE = map(_colour, ("59636f", "e8710a", "22b8f0", "f01818", "3a4250"))
BROKEN = INK
ROBOTS = [*map(_colour, ("0072b2", "e69f00", "009e73", "cc79a7", "56b4e9", "d55e00"))]  # Okabe and Ito's

# Viridis, reversed and without its yellow, which a pale sky would swallow.
_RAMP = np.array([*map(_colour, ("a0da39", "35b779", "21918c", "31688e", "443983", "440154"))])
TENSIONS: list[Colour] = [
    tuple(float(np.interp(level, np.linspace(0, 1, len(_RAMP)), channel)) for channel in _RAMP.T)
    for level in np.linspace(0, 1, 16)
]
