"""What people run: comparisons, gain design, reports and exports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .campaign.comparing import compare
    from .campaign.results import Comparison
    from .exports import export
    from .gain_design.designing import design

__all__ = ["Comparison", "compare", "design", "export"]

_HOMES = {
    "compare": ".campaign.comparing",
    "Comparison": ".campaign.results",
    "design": ".gain_design.designing",
    "export": ".exports",
}


def __getattr__(name: str) -> Any:
    """Names are imported on first use, which keeps the command line and its workers quick to start."""
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
