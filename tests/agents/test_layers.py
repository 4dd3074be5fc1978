import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FORBIDDEN = {
    "sim": ("flycrane.tools",),
    "agents": ("flycrane.tools", "flycrane.sim", "pybullet"),
    "assets": ("flycrane.tools", "flycrane.sim", "flycrane.agents"),
    "configs": ("flycrane.tools", "flycrane.sim", "flycrane.agents"),
}


def imports_of(path):
    """Every name that a file imports, inside functions too, made absolute."""
    package = ".".join(["flycrane", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_point_down_only(layer):
    found = [(path, name) for path in (ROOT / layer).rglob("*.py") for name in imports_of(path)]
    assert found
    assert [(path, name) for path, name in found if name.startswith(FORBIDDEN[layer])] == []


def test_loading_every_agent_module_loads_nothing_of_the_world():
    script = """
import importlib, pkgutil, sys, flycrane.agents
for module in pkgutil.walk_packages(flycrane.agents.__path__, "flycrane.agents."):
    importlib.import_module(module.name)
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "flycrane.agents.onboard.robot" in loaded
    assert [name for name in loaded if name.startswith(FORBIDDEN["agents"])] == []
