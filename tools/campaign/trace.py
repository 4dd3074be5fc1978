"""Traces live in `sim`, where a run draws itself from one."""

from ...sim.display.trace import Trace
from ...sim.record.run import trace_of

__all__ = ["Trace", "trace_of"]
