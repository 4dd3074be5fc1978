"""The agents of a flight, as the world reaches them: called directly, or in processes of their own."""
