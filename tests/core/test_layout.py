"""The layers of docs/architecture.md, and the two files that must list the same things."""

import ast
import re
import tomllib

from support import ROOT

RANK = {"core": 0, "scene": 1, "settings": 2, "live": 3, "tools": 4, "demo": 5, "batch": 6}
RANK |= {"panels": 6, "operators": 7}
SOURCES = [path for top in ("addon", "operators", "panels") for path in (ROOT / top).rglob("*.py")]


def imports(path):
    """Each module that a file imports, as its parts; ours start from the repository's root."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def layer(parts):
    return parts[1] if parts[0] == "addon" else parts[0]


def test_imports_point_one_way_and_the_core_is_free_of_blender():
    for path in SOURCES:
        own = layer(path.relative_to(ROOT).parts)
        for module in imports(path):
            assert RANK.get(layer(module), 0) <= RANK.get(own, 0), (path, module)
            assert own != "core" or module[0] not in ("bpy", "bmesh", "mathutils"), path
            assert module[0] != "gamekiln", f"{path}: as an extension the package has another name"


def test_only_compat_asks_for_blenders_version():
    asking = [path for path in SOURCES if re.search(r"bpy\.app\.version\b", path.read_text())]
    assert {path.parent.name for path in asking} == {"compat"}


def test_the_wheel_has_every_package_and_the_manifests_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    folders = {".".join(("gamekiln", *path.parent.relative_to(ROOT).parts)) for path in SOURCES}
    assert set(project["tool"]["setuptools"]["packages"]) == folders | {"gamekiln"}
    assert project["project"]["version"] == manifest["version"]
