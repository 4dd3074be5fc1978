"""What happens between a valid scenario and take-off."""
