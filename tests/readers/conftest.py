from pathlib import Path

import numpy as np
import pytest
from flycrane.sim.scenario import load_scenario
from flycrane.sim.trajectories.sources import read_curve


@pytest.fixture
def sample():
    """The path of a public file that is kept beside the repository."""

    def find(name):
        path = Path(__file__).resolve().parents[3] / "shared/data" / name
        if not path.is_file():
            pytest.skip(f"../shared/data/{name} is absent")
        return path

    return find


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """The curve of a file, which is given as a path, as text, as bytes or as a header and an array."""
    scratch, paper = tmp_path_factory.mktemp("readers") / "path.csv", load_scenario("paper")

    def curve(content, rows=None, delimiter=",", **keys):
        if rows is not None:
            np.savetxt(scratch, rows, "%.17g", delimiter, header=content, comments="")
        elif not isinstance(content, Path):
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)
        file = content if isinstance(content, Path) else scratch
        return read_curve(load_scenario(paper, {"trajectory": {"kind": "file", "file": str(file), **keys}}))

    return curve
