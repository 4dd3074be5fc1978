"""The true world: bodies, cables, rotors, air, sensors and the radio channel."""
