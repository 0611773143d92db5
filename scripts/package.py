"""Build the extension's zips with Blender's own packager, and validate each."""

import argparse
import importlib.util
import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import manual

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.13")  # Blender 4.2 to 5.0, and later
PLATFORMS = {
    "linux-x64": "manylinux_2_28_x86_64",
    "windows-x64": "win_amd64",
    "macos-arm64": "macosx_14_0_arm64",
    "macos-x64": "macosx_14_0_x86_64",
}
# What the wheels hold: embreex, Embree and oneTBB.
BUNDLED = {
    "copyright": ["2015 Anthony Scopatz", "2005-2025 Intel Corporation"],
    "license": ["SPDX:BSD-2-Clause", "SPDX:Apache-2.0"],
}


def packager(*words: str | Path) -> None:
    """Run `blender --command extension`, from the copy of it inside the bpy wheel."""
    spec = importlib.util.find_spec("bpy")
    assert spec and spec.origin, "needs the bpy module"
    script = next(Path(spec.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    subprocess.run([sys.executable, script, *words], check=True)


def build(source: Path, archive: Path) -> None:
    packager("build", "--source-dir", source, "--output-filepath", archive)
    packager("validate", archive)


@contextmanager
def unpacked(archive: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        shutil.unpack_archive(archive, folder)
        yield Path(folder)


def build_with_embree(plain: Path, platform: str) -> None:
    """The plain zip's files, with the ray tracer's wheel for each of Blender's Pythons."""
    with unpacked(plain) as source:
        for python in PYTHONS:
            command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
            command += ["--only-binary", ":all:", "--platform", PLATFORMS[platform]]
            command += ["--python-version", python, "--dest", str(source / "wheels"), "embreex"]
            subprocess.run(command, check=True)
        wheels = [f"./wheels/{wheel.name}" for wheel in sorted(source.glob("wheels/*.whl"))]
        manifest = source / "blender_manifest.toml"
        added = f'platforms = ["{platform}"]\nwheels = {json.dumps(wheels)}\n'
        text = manifest.read_text("utf-8")
        for key, values in BUNDLED.items():
            text = re.sub(rf"(?m)^({key} = \[.*)\]$", rf"\1, {json.dumps(values)[1:]}", text)
        manifest.write_text(added + text, "utf-8")
        build(source, plain.with_stem(f"{plain.stem}-{platform}"))


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/build-zip", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist", metavar="DIR")
    parser.add_argument(
        "--platforms",
        nargs="*",
        choices=PLATFORMS,
        help="also build a zip with embreex inside for these platforms, or for all of them",
    )
    given = parser.parse_args()
    given.output.mkdir(parents=True, exist_ok=True)
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text("utf-8"))["version"]
    plain = given.output / f"gamekiln-{version}.zip"
    build(ROOT, plain)
    with unpacked(plain) as source:
        manual.write(ROOT / "docs", source / "manual")
        build(source, plain)
    if given.platforms is not None:
        for platform in given.platforms or PLATFORMS:
            build_with_embree(plain, platform)


if __name__ == "__main__":
    main()
