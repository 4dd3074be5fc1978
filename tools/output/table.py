"""`Table` lives in `sim`, where a run shows itself as one."""

from ...sim.display.table import Table, Value

__all__ = ["Table", "Value"]
