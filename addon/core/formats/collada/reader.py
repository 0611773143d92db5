"""Collada 1.4 and 1.5, plain or in an archive, as a model. It shares no data with the writer."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import KilnError
from ...model.scene_graph import Model
from ...progress import Steps, finish, portion
from ...report import Report
from . import read_numbers
from .read_clips import Clips
from .read_document import UNSUPPORTED, Document, own_notes, title
from .read_nodes import Scene

_NOT_READ = {
    "library_physics_models": "physics",
    "library_force_fields": "physics",
    "library_kinematics_models": "kinematics",
}


def read_model(path: Path, report: Report | None = None, *, surfaces: bool = True) -> Model:
    """Anybody's file, in its own axes and units. `report` is told what was left out.

    Without `surfaces`, a geometry has only its positions and morphs, which is much faster.
    """
    return finish(reading(path, report or Report(), surfaces=surfaces))


def reading(path: Path, report: Report, *, surfaces: bool = True) -> Steps[Model]:
    """`read_model`, in steps."""
    document = Document(path, own=False)
    model = yield from _read(document, surfaces=surfaces)
    document.warn(report)
    report.inputs += [image.content for image in model.images() if isinstance(image.content, Path)]
    return model


def read_own(path: Path, *, surfaces: bool = True) -> Model:
    """A file that Gamekiln wrote. Any flaw in it is an error."""
    return finish(_read(Document(path, own=True), surfaces=surfaces))


def _read(document: Document, *, surfaces: bool) -> Steps[Model]:
    root, element, metres = document.root, _visual_scene(document), _metres(document)
    scene = Scene(document, element, metres, surfaces=surfaces)
    yield from portion(scene.read(), 0, 0.8)
    reader = Clips(document, scene)
    clips = yield from portion(reader.read(), 0.8, 1)
    for library in root:
        if library.tag in _NOT_READ and len(library):
            document.flaw(UNSUPPORTED, _NOT_READ[library.tag])
    up_axis = root.findtext("asset/up_axis", "").strip().upper()[:1]
    return Model(
        title(element),
        scene.nodes,
        clips,
        np.array(scene.controllers.rest_shapes),
        metres,
        up_axis if up_axis in ("X", "Z") else "Y",
        reader.interpolation,
        document.extras(element, own_notes(element)),
        document.tool,
    )


def _visual_scene(document: Document) -> Element:
    scenes = document.root.findall("library_visual_scenes/visual_scene")
    instance = document.root.find("scene/instance_visual_scene")
    chosen = None if instance is None else document.target(instance, "url", "visual_scene")
    if not scenes:
        cause = "the file has no <visual_scene>, so it shows nothing"
        raise KilnError(document.path, cause, "Export the scene, not only its libraries")
    chosen = scenes[0] if chosen is None else chosen
    for scene in scenes:
        if scene is not chosen:
            document.flaw(UNSUPPORTED, f"the further scene {title(scene)}")
    return chosen


def _metres(document: Document) -> float:
    unit = document.root.find("asset/unit")
    if unit is None or not unit.get("meter", "").strip():
        return 1.0
    values = read_numbers.floats(unit.attrib["meter"].encode())
    if len(values) != 1 or not 1e-12 <= values[0] <= 1e12:
        raise document.error(unit, f"is '{unit.attrib['meter'][:20]}' metres, which is no length")
    return float(values[0])
