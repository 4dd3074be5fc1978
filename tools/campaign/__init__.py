"""Many flights: laws × periods × conditions × seeds."""
