"""Which Gamekiln and which Blender this is, found without importing bpy."""

import hashlib
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def product_version() -> str:
    return tomllib.loads((ROOT / "blender_manifest.toml").read_text("utf-8"))["version"]


def blender_executable() -> str:
    """The Blender that we run inside; empty under plain Python, with or without the bpy module."""
    return sys.modules["bpy"].app.binary_path if "bpy" in sys.modules else ""


def blender_version() -> str:
    if blender_executable():
        return sys.modules["bpy"].app.version_string
    from importlib import metadata

    try:
        return metadata.version("bpy")
    except metadata.PackageNotFoundError:
        return ""


def fingerprint() -> str:
    """Changes whenever our code or Blender does, since either can change a result."""
    digest = hashlib.sha256(blender_version().encode())
    for source in sorted((ROOT / "addon").rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
