"""Writes python.md from the docstrings of all that the packages export."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path

PAGE = Path(__file__).parents[1] / "python.md"
HEAD = """# The Python interface

<!-- Generated from the docstrings by generate.py. -->

These names are all that is public. Arrays are NumPy's, of floats.
"""


def signature(node: ast.FunctionDef) -> str:
    if any(ast.unparse(mark).endswith("property") for mark in node.decorator_list):
        return node.name
    arguments = node.args
    arguments.args = [each for each in arguments.args if each.arg not in ("self", "cls")]
    for each in ast.walk(arguments):
        if isinstance(each, ast.arg):
            each.annotation = None
    return f"{node.name}({ast.unparse(arguments)})"


def members(node: ast.ClassDef, lines: list[str]) -> Iterator[tuple[str, str]]:
    """A field is explained by the string after it, or by the comment beside it."""
    for item, following in pairwise([*node.body, None]):
        if isinstance(item, ast.FunctionDef) and not item.name.startswith("_"):
            yield signature(item), ast.get_docstring(item) or ""
        elif isinstance(item, ast.AnnAssign) and not (name := ast.unparse(item.target)).startswith("_"):
            comment = lines[item.end_lineno - 1].partition("  # ")[2]
            default = f" = {ast.unparse(item.value)}" if isinstance(item.value, ast.Constant) else ""
            yield name + default, following.value.value if isinstance(following, ast.Expr) else comment


def entry(name: str, value: object) -> Iterator[str]:
    source = textwrap.dedent(inspect.getsource(value))
    (node,) = ast.parse(source).body
    if isinstance(node, ast.FunctionDef):
        yield from ("", f"### `{name}`", "", f"`{signature(node)}`", "", ast.get_docstring(node))
        return
    yield from ("", f"### `{name}`", "", ast.get_docstring(node))
    rows = [f"| `{key}` | {' '.join(text.split())} |" for key, text in members(node, source.splitlines())]
    if name == "Scenario":
        yield "Its attributes are the [keys of a scenario](scenarios.md)."
    elif rows:
        yield from ("", "| Member | Meaning |", "|---|---|", *(re.sub(r"(?<=\S)\|(?=\S)", r"\|", row) for row in rows))


def page() -> str:
    lines, seen = [], set()
    for package in map(import_module, ("flycrane.sim", "flycrane.tools", "flycrane.agents")):
        lines += ["", f"## `{package.__name__}`", "", inspect.getdoc(package)]
        for name in sorted(set(package.__all__) - seen, key=lambda name: (name[0].isupper(), name)):
            lines += entry(name, getattr(package, name))
        seen |= set(package.__all__)
    return HEAD + "\n".join(lines) + "\n"
