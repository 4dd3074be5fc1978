"""Writes the tables of keys in scenarios.md from the schema."""

from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from flycrane.sim.scenario import trajectory
from flycrane.sim.scenario.keys import toml_value
from flycrane.sim.scenario.schema import Scenario
from pydantic import BaseModel

PAGE = Path(__file__).parents[1] / "scenarios.md"
MARK = "<!-- The rest is generated from the schema by generate.py. -->\n"


def table_in(annotation: object) -> type[BaseModel] | None:
    found = [item for item in (annotation, *get_args(annotation)) if isinstance(item, type)]
    return next((item for item in found if issubclass(item, BaseModel)), None)


def section(title: str, model: type[BaseModel], inherited: set[str]) -> Iterator[str]:
    yield from ("", f"### {title}", "", " ".join((model.__doc__ or "").split()), "")
    yield from ("| Key | Default | Meaning |", "|---|---|---|")
    for name, field in model.model_fields.items():
        if name not in inherited and not table_in(field.annotation):
            default = "required" if field.is_required() else "none" if field.default is None else None
            yield f"| `{name}` | {default or f'`{toml_value(field.default)}`'} | {field.description} |"


def keys() -> Iterator[str]:
    yield from section("Top level", Scenario, set())
    for name, field in Scenario.model_fields.items():
        if name == "trajectory":
            yield from section("`[trajectory]`", trajectory.Trajectory, set())
            for model in get_args(field.annotation):
                kinds = " or ".join(f'`"{kind}"`' for kind in get_args(model.model_fields["kind"].annotation))
                yield from section(
                    f"`[trajectory]` of `kind` {kinds}", model, {"kind", *trajectory.Trajectory.model_fields}
                )
        elif model := table_in(field.annotation):
            yield from section(f"`[{name}]`" if model is field.annotation else f"`[[{name}]]`", model, set())


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(keys()) + "\n"
