"""Reading and writing lights files."""

import json
import re

import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.light.lights_file import read_lights, write_lights
from gamekiln.addon.core.lights import Light

POINT = {"type": "point", "position": [1, 2, 3], "far": 4}
SPOT = POINT | {"type": "spot", "direction": [0, 0, 2], "penumbra": 0.5, "name": "Lanterne é"}


def read(tmp_path, content, encoding="utf-8"):
    path = tmp_path / "lights.json"
    path.write_bytes(json.dumps(content, indent=1, ensure_ascii=False).encode(encoding))
    return read_lights(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_missing_keys_have_defaults_and_directions_become_unit(tmp_path, encoding):
    wanted = Light("spot", position=(1, 2, 3), far=4, umbra=0.5, penumbra=0.5, name="Lanterne é")
    assert read(tmp_path, {"version": 1, "lights": [SPOT]}, encoding) == [wanted]


def test_letter_case_does_not_matter(tmp_path):
    assert read(tmp_path, {"Version": 1, "LIGHTS": [{"Type": "Ambient"}]}) == [Light("ambient")]


def test_what_is_written_reads_back(tmp_path):
    written = [
        Light("ambient", (0.2, 0.4, 1.0), -0.5, enabled=False),
        Light("directional", position=(0, 0, 9), direction=(0, 1, 0), radius=0.1, shadow=False),
        Light("spot", near=3, far=1.5, umbra=0.25, penumbra=2.5, name='a "b" <c>'),
    ]
    write_lights(tmp_path / "out.json", written)
    assert read_lights(tmp_path / "out.json") == written


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (
            POINT | {"intensty": 1},
            "light 2: the key 'intensty' is unknown. Did you mean 'intensity'",
        ),
        (POINT | {"colour": [1, 1, 1]}, "Did you mean 'color'"),
        (POINT | {"type": "pont"}, "light 2, type: 'pont' is not one of the choices. Did you mean"),
        (POINT | {"color": [255, 0, 0]}, "color: 255 is out of range"),
        (POINT | {"position": [1, 2]}, "not a list of 3 numbers"),
        (POINT | {"far": "4"}, "far: '4' is not a number"),
        (POINT | {"far": float("nan")}, "far: nan is not a number"),
        (POINT | {"enabled": "no"}, "not true or false"),
        (SPOT | {"name": "", "penumbra": 40}, "radians, not degrees"),
        (SPOT | {"name": "", "direction": [0, 0, 0]}, "direction: it has no length"),
        (SPOT, "the name 'Lanterne é' stands twice"),
        ({"type": "point", "far": 1}, "a point light needs 'position'"),
        ({"far": 1}, "'type' is missing"),
        ("point", "this is not a light"),
    ],
)
def test_a_wrong_light_is_reported_with_its_place(tmp_path, entry, message):
    with pytest.raises(KilnError, match=re.escape(message)):
        read(tmp_path, {"version": 1, "lights": [SPOT, entry]})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([POINT], "not a lights file"),
        ({"version": 2, "lights": [], "fog": 1}, "Update Gamekiln"),
        ({"version": "one", "lights": []}, "not a whole number"),
        ({"version": 1, "light": []}, "Did you mean 'lights'"),
        ({"version": 1, "lights": POINT}, "no list of 'lights'"),
        ({"version": 1}, "no list of 'lights'"),
        ({"lights": [POINT] * 1001}, "limit of 1,000"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, content, message):
    with pytest.raises(KilnError, match=message):
        read(tmp_path, content)
