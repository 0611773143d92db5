"""The commands that read or draw models: import, play, and .glb output."""

import bpy
import pytest
from PIL import Image

from support.batch_scenes import cube_file
from support.command import gamekiln, succeeds

JOB = """
inputs = ["models"]
output = "build"
format = "glb"

[[steps]]
tool = "import"

[[steps]]
tool = "light"

[[steps]]
tool = "play"
size = [48, 32]
"""


@pytest.fixture
def model(tmp_path):
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.gamekiln.export_collada(filepath=str(tmp_path / "models/crate.dae"))
    return tmp_path / "models/crate.dae"


def test_import_writes_a_blend_for_each_model_and_takes_no_blend(model, tmp_path):
    other = cube_file(tmp_path / "other.blend")
    run = gamekiln("import", model.parent, other, "-o", tmp_path / "out")
    assert run.statuses == {"crate.dae": "done", "other.blend": "failed"}
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "out/crate.blend"))
    assert [len(obj.data.vertices) for obj in bpy.data.objects] == [8]


def test_a_job_turns_collada_into_lit_gltf_with_a_thumbnail(model, tmp_path):
    (tmp_path / "job.toml").write_text(JOB)
    (result,) = succeeds("run", tmp_path / "job.toml").results
    assert [step["tool"] for step in result["steps"]] == ["import", "light", "export", "play"]
    assert b"COLOR_0" in (tmp_path / "build/crate.glb").read_bytes()
    assert Image.open(tmp_path / "build/crate.png").size == (48, 32)
    assert succeeds("run", tmp_path / "job.toml").statuses == {"crate.dae": "skipped"}
