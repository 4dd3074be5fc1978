"""Tables of numbers in text files, as people and their tools save them."""

from .headings import Heading, parse_heading
from .reader import read_table
from .table import Table

__all__ = ["Heading", "Table", "parse_heading", "read_table"]
