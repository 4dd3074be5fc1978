"""What people run: comparisons, plans, gain design, reports, exports, and environments for learning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .campaign.result import Comparison
    from .comparison import compare
    from .exports import export
    from .gain_design.design import design
    from .learning import gym_env, parallel_env
    from .planning.planner import plan
    from .rewards import Transition

__all__ = ["Comparison", "Transition", "compare", "design", "export", "gym_env", "parallel_env", "plan"]

_HOMES = {
    "compare": ".comparison",
    "Comparison": ".campaign.result",
    "design": ".gain_design.design",
    "export": ".exports",
    "gym_env": ".learning",
    "parallel_env": ".learning",
    "plan": ".planning.planner",
    "Transition": ".rewards",
}


def __getattr__(name: str) -> Any:
    """Names are imported on first use, which keeps the command line and its workers quick to start."""
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
