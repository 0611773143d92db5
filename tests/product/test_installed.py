"""The three ways to start the command line."""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import collada
import numpy as np

from support import ROOT, judge
from support.command import gamekiln, succeeds

CAVES = ["caves", "--size", 48, 48, 32, "--origin", -16, 0, 0, "--seed", 2, "-o"]


def test_a_built_wheel_asks_for_bpy_and_runs_the_demo_outside_the_checkout(tmp_path):
    source, site = tmp_path / "my-clone", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "tests", "docs", "build"))
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, source], check=True)
    shutil.rmtree(source)
    (wheel,) = tmp_path.glob("*.whl")
    subprocess.run([*pip, "install", "--no-deps", "--target", site, wheel], check=True)
    (installed,) = metadata.distributions(path=[str(site)])
    assert "bpy>=4.2" in installed.requires
    environment = os.environ | {"PYTHONPATH": str(site)}
    succeeds("demo", "-o", "out", start=[site / "bin/gamekiln"], cwd=tmp_path, env=environment)
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".blend", ".dae", ".png"}


def test_the_demos_model_plays_as_its_blend_does_without_the_add_on(tmp_path):
    judge.runtime()
    succeeds("demo", "-o", tmp_path)
    assert judge.verdict(tmp_path / "demo.blend", tmp_path / "demo.dae", "--samples", "4")["ok"]


def test_blenders_command_does_what_the_module_does(blender, tmp_path):
    def corners(path):
        (placed,) = collada.Collada(str(path)).scene.objects("geometry")
        return np.concatenate([part.vertex[part.vertex_index] for part in placed.primitives()])

    command = [*blender, "-b", "--command", "gamekiln"]
    succeeds(*CAVES, tmp_path / "module.dae")
    succeeds(*CAVES, tmp_path / "caves.blend", start=command)
    succeeds("export", "caves.blend", "-o", "command.dae", start=command, cwd=tmp_path)
    np.testing.assert_allclose(corners(tmp_path / "command.dae"), corners(tmp_path / "module.dae"))


def test_blenders_command_has_the_same_exit_codes(blender, tmp_path):
    command = [*blender, "-b", "--command", "gamekiln"]
    missing = gamekiln("export", tmp_path / "gone.blend", "-o", tmp_path / "x.dae", start=command)
    assert (missing.code, missing.statuses) == (1, {"gone.blend": "failed"})
    assert gamekiln("export", "-o", tmp_path / "x.dae", start=command).code == 2
    assert "--shadows" in succeeds("light", "--help", start=command).out
    assert list(tmp_path.iterdir()) == []


def test_the_platform_zip_names_what_it_bundles_and_holds_nothing_idle(blender_with_embree):
    (archive,) = Path(blender_with_embree[3].partition("=")[2]).glob("*-linux-x64.zip")
    with zipfile.ZipFile(archive) as content:
        manifest = tomllib.loads(content.read("blender_manifest.toml").decode())
        assert not [
            name for name in content.namelist() if name.endswith(("farm.py", "__main__.py"))
        ]
    assert all(holder in " ".join(manifest["copyright"]) for holder in ("Scopatz", "Intel"))


def test_blenders_command_keeps_its_records_in_the_extensions_user_folder(blender, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "GAMEKILN_CACHE"}
    command = [*blender, "-b", "--command", "gamekiln"]
    succeeds(*CAVES, tmp_path / "caves.blend", start=command, env=environment)
    assert list(Path(blender[3].partition("=")[2]).glob("extensions/.user/*/gamekiln/cache/*.json"))


def test_the_platform_zip_brings_its_ray_tracer(blender, blender_with_embree, tmp_path):
    source = tmp_path / "caves.blend"  # made by this Blender, which cannot open a newer one's files
    succeeds(*CAVES, source, start=[*blender, "-b", "--command", "gamekiln"])
    for start, tracer in (blender, "BVHTree"), (blender_with_embree, "embreex"):
        words = ["light", source, "-o", tmp_path / tracer, "--shadows"]
        (result,) = succeeds(*words, start=[*start, "-b", "--command", "gamekiln"]).results
        assert result["steps"][0]["figures"]["tracer"] == tracer
