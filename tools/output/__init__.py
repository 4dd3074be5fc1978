"""Tables and messages as text, for a terminal, a file or a page."""
