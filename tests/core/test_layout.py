"""The layers of docs/architecture.md, and the two files that must list the same things."""

import ast
import re
import tomllib
from graphlib import TopologicalSorter

import pytest

from support import ROOT

LAYERS = ["core", "scene", "settings", "live", "runtime", "tools", "demo", "batch", "panels"]
LAYERS += ["operators"]
FEATURES = {"blend", "light", "voxels", "export", "importing", "play"}
BLENDER = {"bpy", "bpy_extras", "bmesh", "mathutils", "gpu", "gpu_extras", "blf"}
SOURCES = [path for top in ("addon", "operators", "panels") for path in (ROOT / top).rglob("*.py")]


def name_of(path):
    """`core.blend.mixer`, or `panels.blend`."""
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
    return name.removeprefix("addon.").removesuffix(".__init__")


MODULES = {name_of(path): path for path in SOURCES}


def imports(name, *, at_run_time=False):
    """Each module that ours imports, as its parts; our own are named as in `MODULES`."""
    package = MODULES[name].relative_to(ROOT).parent.parts
    pending = [ast.parse(MODULES[name].read_text())]
    for node in pending:
        if not (at_run_time and ast.unparse(getattr(node, "test", ast.Pass())) == "TYPE_CHECKING"):
            pending += ast.iter_child_nodes(node)
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            for alias in node.names:
                parts = [*base, *(node.module.split(".") if node.module else []), alias.name]
                parts = parts[parts[0] == "addon" :]
                yield parts if ".".join(parts) in MODULES else parts[:-1] or parts


def modules(*prefixes):
    return [name for name in MODULES if name.startswith(prefixes)]


def ours(name):
    return [parts for parts in imports(name) if parts[0] in LAYERS]


def offences(names, is_allowed):
    return [(n, ".".join(m)) for n in names for m in ours(n) if not is_allowed(n.split("."), m)]


def test_imports_point_down():
    rank = LAYERS.index
    assert not offences(MODULES, lambda own, other: rank(other[0]) <= rank(own[0]))


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: {".".join(parts) for parts in ours(name)} - {name} for name in MODULES}
    assert set(TopologicalSorter(graph).static_order()) >= set(MODULES)


def test_nothing_imports_ctypes_or_the_package_by_a_name_that_an_extension_lacks():
    assert not [(n, m) for n in MODULES for m in imports(n) if m[0] in ("ctypes", "gamekiln")]


def test_the_core_is_free_of_blender():
    assert not [(n, m) for n in modules("core") for m in imports(n) if m[0] in BLENDER]


@pytest.mark.parametrize("name", modules("tools"))
def test_tools_leave_blender_data_to_the_layers_below(name):
    for parts in imports(name, at_run_time=True):
        assert parts[0] not in BLENDER and parts != ["scene", "arrays"]
    assert not re.findall(r"\.(evaluated_get|frame_set|foreach_\w+)\(", MODULES[name].read_text())


@pytest.mark.parametrize(
    ("package", "beneath"),
    [("model", ()), ("playback", ("model",)), ("formats", ("model", "playback"))],
)
def test_the_model_knows_no_format_and_no_feature(package, beneath):
    def is_allowed(own, other):
        return (len(other) < 3 and other[-1] not in FEATURES) or other[1] in (package, *beneath)

    assert not offences(modules(f"core.{package}."), is_allowed)


def test_only_tools_choose_a_format():
    names = modules("core", "scene", "settings", "live", "runtime")

    def is_allowed(own, other):
        return (
            other[1:2] != ["formats"]
            or own[:3] == other[:3]
            or (own[1], len(other)) == ("formats", 2)
        )

    assert not offences(names, is_allowed)


def test_in_core_and_scene_features_do_not_import_each_other():
    def is_allowed(own, other):
        return not FEATURES.intersection(other[1:2]) or other[1] == own[1]

    assert not offences(modules("core", "scene"), is_allowed)


def test_the_runtime_needs_only_the_core_and_none_of_its_features():
    others = [[name] for name in FEATURES - {"play"}]

    def is_allowed(_, other):
        return other[0] == "runtime" or (other[0] == "core" and other[1:2] not in others)

    assert not offences(modules("runtime"), is_allowed)


@pytest.mark.parametrize("name", modules("scene", "live", "tools"))
def test_public_functions_name_their_blender_types(name):
    def public(body):
        for node in body:
            if re.match(r"[^_]|__init__", getattr(node, "name", "_")):
                yield from public(node.body) if isinstance(node, ast.ClassDef) else [node]

    assert not [
        f"{function.name}({argument.arg})"
        for function in public(ast.parse(MODULES[name].read_text()).body)
        for argument in ast.walk(function.args)
        if isinstance(argument, ast.arg) and getattr(argument.annotation, "id", "") == "Any"
    ]


def test_only_compat_asks_for_blenders_version():
    asking = [path for path in SOURCES if re.search(r"bpy\.app\.version\b", path.read_text())]
    assert {path.parent.name for path in asking} == {"compat"}


def test_the_wheel_has_every_package_and_the_manifests_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    folders = {".".join(("gamekiln", *path.parent.relative_to(ROOT).parts)) for path in SOURCES}
    assert set(project["tool"]["setuptools"]["packages"]) == folders | {"gamekiln"}
    assert project["project"]["version"] == manifest["version"]
