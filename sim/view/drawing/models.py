"""The visuals of a URDF asset, as one mesh."""

from xml.etree import ElementTree

import numpy as np

from ....agents.spatial import matrices
from ....agents.units import Array
from ....assets import FOLDER
from . import meshes
from .palette import Colour


def load_model(name: str, size: float) -> tuple[meshes.Mesh, Colour]:
    """Its boxes and cylinders scaled by `size`, and the colour of its one material."""
    model, parts = ElementTree.parse(FOLDER / name).getroot(), []
    for visual in model.iter("visual"):
        if visual.find("geometry/box") is not None:
            part = meshes.box(size * _numbers(visual, "geometry/box", "size"))
        else:
            radius, length = (_numbers(visual, "geometry/cylinder", key)[0] * size for key in ("radius", "length"))
            part = meshes.drum(radius, length, 36 if radius > 0.1 else 8)
        turn, offset = matrices(_numbers(visual, "origin", "rpy")), size * _numbers(visual, "origin", "xyz")
        parts.append(part.turned(turn).moved(offset))
    return meshes.join(*parts), tuple(_numbers(model, "material/color", "rgba")[:3].tolist())


def _numbers(parent: ElementTree.Element, path: str, attribute: str) -> Array:
    return np.array(parent.findall(path)[0].attrib[attribute].split(), dtype=float)
