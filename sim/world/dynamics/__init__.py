"""The parts of the physics plant: rotors, cables, air, sensors and crashes."""
