"""The command line on real files."""

import json
from importlib.util import find_spec

import bpy
import collada
import numpy as np

from support import judge, shared
from support.batch_scenes import cube_file, save
from support.command import gamekiln, succeeds


def test_a_skinned_export_passes_the_judge(tmp_path):
    source = shared("scenes/03_skinned_cylinder.blend")
    succeeds("export", source, "-o", "out.dae", cwd=tmp_path)
    assert judge.verdict(source, tmp_path / "out.dae")["ok"]


def test_a_bad_file_a_crash_and_a_hang_each_fail_alone(tmp_path):
    folder = tmp_path / "é in"
    whole = cube_file(folder / "a good.blend").read_bytes()
    cube_file(folder / "crash.blend", "import os; os.abort()")
    (folder / "cut.blend").write_bytes(whole[: len(whole) // 2])
    (folder / "empty.blend").touch()
    cube_file(folder / "hang.blend", "import time; time.sleep(600)")
    (folder / "z good.blend").write_bytes(whole)
    words = [folder, tmp_path / "gone.blend", "-o", tmp_path / "out", "--jobs", 2]
    run = gamekiln("export", *words, "--trust", "--timeout", 6)
    assert run.code == 1
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"a good.dae", "z good.dae"}
    causes = {"crash": "crashed", "cut": "cannot open", "empty": "empty", "hang": "timeout"}
    for name, cause in (causes | {"gone": "no such file"}).items():
        assert any(f"{name}.blend" in line and cause in line for line in run.err.splitlines())
    assert "2 done, 0 unchanged, 5 failed" in run.out


def test_scripts_run_only_with_trust_and_a_disabled_driver_is_reported(tmp_path):
    cube_file(tmp_path / "in.blend", f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    cube = bpy.context.object
    cube.driver_add("location", 0).driver.expression = "__import__('math').sqrt(9)"
    cube.driver_add("scale", 2).driver.expression = "frame ** 0"
    save(tmp_path / "in.blend")
    words = ["export", "in.blend", "-o", "out.dae"]

    def middle():
        (placed,) = collada.Collada(str(tmp_path / "out.dae")).scene.objects("geometry")
        return placed.matrix[0, 3]

    script, driver = (
        w for w in succeeds(*words, cwd=tmp_path).results[0]["warnings"] if "--trust" in w
    )
    assert "startup.py" in script
    assert "'Cube'" in driver and "location" in driver
    assert not (tmp_path / "ran").exists()
    assert middle() == 0
    assert "--trust" not in succeeds(*words, "--trust", cwd=tmp_path).err
    assert (tmp_path / "ran").exists()
    assert middle() == 3


def test_saved_settings_apply_unless_a_flag_overrides_them(tmp_path):
    cube_file(tmp_path / "in.blend")
    bpy.context.scene.gamekiln_export.up_axis = "Y"
    save(tmp_path / "in.blend")
    for flags, axis in ([], "Y_UP"), (["--up-axis", "z"], "Z_UP"):
        succeeds("export", "in.blend", "-o", "out.dae", *flags, cwd=tmp_path)
        assert collada.Collada(str(tmp_path / "out.dae")).assetInfo.upaxis == axis


def test_a_second_run_redoes_only_what_changed(tmp_path):
    library = cube_file(tmp_path / "parts/library.blend")
    for name in ("same", "touched", "edited", "lost_output", "linked", "textured"):
        cube_file(tmp_path / f"in/{name}.blend")
    image = bpy.data.images.new("Rock", 2, 2)
    image.filepath_raw, image.use_fake_user = str(tmp_path / "parts/rock.png"), True
    image.save()
    save(tmp_path / "in/textured.blend")
    cube_file(tmp_path / "in/linked.blend")
    with bpy.data.libraries.load(str(library), link=True) as (_, wanted):
        wanted.objects = ["Cube"]
    bpy.context.scene.collection.objects.link(wanted.objects[0])
    save(tmp_path / "in/linked.blend")

    def redone(*flags):
        run = succeeds("export", "in", "-o", "out", *flags, cwd=tmp_path)
        return {name.split(".")[0] for name, status in run.statuses.items() if status == "done"}

    assert len(redone()) == 6
    assert redone() == set()
    (tmp_path / "in/touched.blend").touch()
    (tmp_path / "out/lost_output.dae").unlink()
    (tmp_path / "parts/rock.png").write_bytes(b"another picture")
    cube_file(library, "# changed")
    cube_file(tmp_path / "in/edited.blend", "# changed")
    assert redone() == {"edited", "lost_output", "linked", "textured"}
    assert len(redone("--clips", "none")) == len(redone("--clips", "none", "--force")) == 6


def test_a_job_chains_voxels_light_and_export(tmp_path):
    np.save(tmp_path / "block.npy", np.ones((2, 2, 2), np.uint8))
    ambient = {"type": "ambient", "color": [1, 0, 0], "intensity": 1}
    (tmp_path / "red.json").write_text(json.dumps({"version": 1, "lights": [ambient]}))
    (tmp_path / "job.toml").write_text(
        'inputs = "*.npy"\noutput = "build"\n[[steps]]\ntool = "voxels"\nsmoothing = 0\n'
        '[[steps]]\ntool = "light"\nlights = "red.json"\n[[steps]]\ntool = "export"'
    )
    (result,) = succeeds("run", tmp_path / "job.toml").results
    assert [step["tool"] for step in result["steps"]] == ["voxels", "light", "export"]
    (mesh,) = judge.runtime().load(tmp_path / "build/block.dae")["meshes"]
    assert np.ptp(mesh["positions"], axis=0).tolist() == [2, 2, 2]
    assert (np.sign(mesh["colors"]) == [1, 0, 0, 1]).all()


def test_a_blend_output_leaves_its_input_alone_and_keeps_relative_paths_right(tmp_path):
    source = cube_file(tmp_path / "in/cube.blend")
    bpy.ops.wm.open_mainfile(filepath=str(source))
    image = bpy.data.images.new("Rock", 2, 2)
    image.source, image.filepath, image.use_fake_user = "FILE", "//rock.png", True
    before = save(source).read_bytes()
    succeeds("light", source, "-o", tmp_path / "out/deep")
    assert source.read_bytes() == before
    (output,) = (tmp_path / "out/deep").iterdir()
    bpy.ops.wm.open_mainfile(filepath=str(output))
    assert bpy.data.images["Rock"].filepath == "//../../in/rock.png"
    assert bpy.data.objects["Cube"].data.color_attributes.active_color_name == "Lit"


def test_a_clips_file_that_is_also_another_inputs_fails_on_every_run(tmp_path):
    cube_file(tmp_path / "in/hero_Walk.blend")
    cube = bpy.context.object
    for frame in (1, 5):
        cube.location.x = frame
        cube.keyframe_insert("location", frame=frame)
    cube.animation_data.action.name = "Walk"
    save(tmp_path / "in/hero.blend")
    words = ["export", "in", "-o", "out", "--clips", "actions", "--split-clips"]
    for _ in range(2):
        run = gamekiln(*words, cwd=tmp_path)
        assert run.code == 1
        assert "hero_Walk.dae, which holds only one" in run.err


def test_a_scheduler_address_without_a_port_gets_one_line_and_no_work(tmp_path):
    run = gamekiln("caves", "-o", tmp_path / "out", "--scheduler", "127.0.0.1")
    (line,) = run.err.splitlines()
    assert run.code == 2
    # Dask is an optional extra.
    assert ("not a scheduler's address" if find_spec("distributed") else "is missing") in line


def test_a_named_collection_replaces_a_saved_scope(scene, tmp_path):
    props = bpy.data.collections.new("Props")
    scene.collection.children.link(props)
    for _ in range(2):
        bpy.ops.mesh.primitive_cube_add()
        props.objects.link(bpy.context.object)
    scene.gamekiln_export.scope = "SELECTED"
    words = [save(tmp_path / "yard.blend"), "-o", tmp_path / "out", "--collection", "Props"]
    (result,) = succeeds("export", *words).results
    assert result["steps"][0]["figures"]["meshes"] == 2
