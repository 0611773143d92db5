"""Reading and writing stack files."""

import json

import pytest

from gamekiln.addon.core.blend import stack_file
from gamekiln.addon.core.blend.stack import LEFT_OUT, Clip, Priorities, Stack
from gamekiln.addon.core.errors import KilnError

TEXT = """{"version": 1, "mode": "engine", "clips": [
  {"action": "Id\u00e9e", "priority": 2, "loop": true},
  {"action": "Wave", "start": 10, "weight": 0.6, "fade_in": 0.15, "priority": 1,
   "bones": {"arm.R": 3, "hips": {"rotation": 1, "location": 4}, "leg.L": null}}]}
"""
BONES = {"arm.R": Priorities.of(3), "hips": Priorities(1, 4), "leg.L": Priorities.of(LEFT_OUT)}
STACK = Stack(
    (
        Clip("Id\u00e9e", start=7, priority=2, loop=True),
        Clip("Wave", start=10, weight=0.6, fade_in=0.15, priority=1, bones=BONES),
    ),
    "ENGINE",
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_reads_the_same_however_it_was_saved(encoding, tmp_path):
    text = TEXT.replace("\n", "\r\n").replace("fade_in", "Fade-In").replace("engine", "Engine")
    (tmp_path / "a.json").write_bytes(text.encode(encoding))
    assert stack_file.load(tmp_path / "a.json", 7) == STACK


def test_a_saved_stack_is_the_same_in_a_scene_that_starts_elsewhere(tmp_path):
    stack_file.save(tmp_path / "a.json", STACK)
    assert stack_file.load(tmp_path / "a.json", 100) == STACK


@pytest.mark.parametrize(
    ("clip", "message"),
    [
        ({"action": None}, "clip 1, action: None is not text"),
        ({"weight": 1.5}, "clip 1, weight: 1.5 is out of range. Give a number from 0 to 1"),
        ({"priority": 8}, "priority: 8 is out of range"),
        ({"loop": "yes"}, "loop: 'yes' is not true or false"),
        ({"fade_in": -1}, "fade_in: -1 is out of range"),
        ({"start": float("nan")}, "start: nan is not a number"),
        ({"fadein": 1}, "clip 1: the key 'fadein' is unknown. Did you mean 'fade_in'"),
        ({"shape": "bonce"}, "Did you mean 'bounce'"),
        ({"bones": ["arm"]}, "clip 1, bones: this is not a JSON object"),
        ({"bones": {"arm": 1.5}}, "bone 'arm': 1.5 is not a whole number"),
        ({"bones": {"arm": {"rotaton": 1}}}, "bone 'arm': .* Did you mean 'rotation'"),
        ({"bones": {"arm": {"translation": 1}}}, "bone 'arm': .* Did you mean 'location'"),
        ({"events": [{"type": "stop"}]}, "event 1: the key 'frame' is missing"),
        ({"events": [{"frame": 1, "type": "halt"}]}, "event 1, type: 'halt' is not one of"),
        ({"weight_keys": [[1]]}, r"weight key 1: \[1\] is not a list of 2 numbers"),
    ],
)
def test_a_wrong_clip_is_named_with_its_place(clip, message):
    with pytest.raises(KilnError, match=message):
        stack_file.parse({"clips": [{"action": "A"} | clip]}, "a.json", 1)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "not a JSON object"),
        ({"version": 1, "lights": []}, "the key 'lights' is unknown"),
        ({"version": 1}, "the key 'clips' is missing"),
        ({"version": 2, "layers": []}, "version 2. Update Gamekiln"),
        ({"clips": {}}, "clips: this is not a list"),
        ({"clips": [{}]}, "the key 'action' is missing"),
        ({"clips": [{"action": "A"}] * 257}, "limit of 256"),
        ({"clips": [], "mode": "engin"}, "Did you mean 'engine'"),
    ],
)
def test_a_wrong_file_is_refused(value, message):
    with pytest.raises(KilnError, match=message):
        stack_file.parse(json.loads(json.dumps(value)), "a.json", 1)
