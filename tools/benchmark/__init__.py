"""Times the stepping loop against the bare cost of PyBullet, and against a peer."""
