"""Makes a `Table` of the samples that a reader has found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...agents.errors import InputError
from ...agents.units import Array
from .. import limits
from ..tables import Table, parse_heading
from ..tables.headings import ACCELERATION, POSITION, QUATERNION, RATE

PLACE = [f"{name} (m)" for name in POSITION]
POSE = [*PLACE, *QUATERNION]
IMU = [*(f"{name} (m/s2)" for name in ACCELERATION), *(f"{name} (rad/s)" for name in RATE)]
EARTH = ["lat (deg)", "lon (deg)", "z (m)"]


def table_of(source: str, names: Sequence[str], values: Array, frame: str, row_word: str, notes: list[str]) -> Table:
    if len(values) > limits.TABLE_ROWS:
        raise InputError(f"{source}: more than the limit of {limits.TABLE_ROWS:,} {row_word}s. Cut it short.")
    headings, rows = [parse_heading(name) for name in names], np.arange(len(values)) + 1
    return Table(source, headings, values, rows, [None] * len(names), notes, row_word, frame)


def without_dropouts(table: Table, invalid: ArrayLike = False) -> Table:
    """Leaves out rows with a value missing, and those that are `invalid`."""
    table.require_numbers()
    lost = np.logical_or(~np.isfinite(table.values).all(axis=1), invalid)
    if len(table) - lost.sum() < 2:
        raise table.error(
            f"only {len(table) - lost.sum()} of its {len(table):,} samples are valid, and two are needed."
        )
    if lost.any():
        where = f"{table.row_word} {table.lines[lost.argmax()]}"
        table.notes.append(f"Left out as missing or not valid: {lost.sum():,} of {len(table):,} samples, from {where}.")
    return replace(table, values=table.values[~lost], lines=table.lines[~lost], recorded=True)
