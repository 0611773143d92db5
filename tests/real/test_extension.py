"""Enabling and disabling in real Blender, and the zip as an artist installs it."""

import subprocess
import sys

import bpy

import gamekiln
from support import ROOT

INSTALL = """
import os, sys
import bpy
bpy.ops.extensions.package_install_files(
    filepath=sys.argv[1], repo="user_default", enable_on_install=True
)
assert "bl_ext.user_default.gamekiln" in bpy.context.preferences.addons
assert bpy.ops.gamekiln.add_caves(size=(48, 48, 32)) == {"FINISHED"}
assert bpy.ops.gamekiln.bake_lighting() == {"FINISHED"}
assert bpy.ops.gamekiln.export_collada(filepath=sys.argv[2]) == {"FINISHED"}
bpy.ops.preferences.addon_disable(module="bl_ext.user_default.gamekiln")
assert not dir(bpy.ops.gamekiln)
assert "gamekiln" not in sys.modules
os._exit(0)
"""


def ours():
    """Everything of the add-on's that Blender holds."""
    lists = [getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)]
    kinds = [getattr(bpy.types, name) for name in dir(bpy.types) if name[0] != "_"]
    functions = [function for item in lists if isinstance(item, list) for function in item]
    for kind in kinds:
        functions += getattr(getattr(kind, "draw", None), "_draw_funcs", [])
    properties = [
        f"{kind.__name__}.{name}"
        for kind in kinds
        if hasattr(kind, "bl_rna")
        for name in kind.bl_rna.properties.keys()  # noqa: SIM118 (iterating gives no names)
        if name.startswith("gamekiln")
    ]
    modules = [module for name, module in sys.modules.items() if name.startswith("gamekiln")]
    timers = [
        value
        for module in modules
        for value in vars(module).values()
        if callable(value) and bpy.app.timers.is_registered(value)
    ]
    return {
        "functions": [f for f in functions if f.__module__.startswith("gamekiln")],
        "classes": sorted(k.__name__ for k in kinds if k.__module__.startswith("gamekiln")),
        "properties": properties,
        "timers": timers,
    }


def test_disabling_leaves_nothing_and_enabling_again_keeps_the_settings(scene):
    bpy.ops.gamekiln.load_demo()
    scene = bpy.context.scene
    scene.gamekiln_export.preset = "GODOT"
    enabled = ours()
    assert enabled["functions"] and enabled["classes"] and enabled["properties"]
    gamekiln.unregister()
    assert ours() == {"functions": [], "classes": [], "properties": [], "timers": []}
    gamekiln.register()
    assert ours() | {"timers": []} == enabled | {"timers": []}
    assert scene.gamekiln_export.preset == "GODOT"


def test_the_zip_validates_installs_and_works(tmp_path, monkeypatch):
    subprocess.run([sys.executable, ROOT / "scripts/package.py", "-o", tmp_path], check=True)
    (archive,) = tmp_path.glob("*.zip")
    monkeypatch.setenv("BLENDER_USER_RESOURCES", str(tmp_path))
    command = [sys.executable, "-c", INSTALL, archive, tmp_path / "out.dae"]
    run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Traceback" not in run.stderr
    assert b"<triangles" in (tmp_path / "out.dae").read_bytes()
