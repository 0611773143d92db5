"""Outside readers of Collada: the schema, pycollada and three.js."""

import json
import subprocess
import warnings
from functools import cache
from pathlib import Path

import collada
import pytest
from lxml import etree

from support import ROOT, program

SCHEMA = Path("/usr/lib/opencollada/collada_schema_1_4_1.xsd")
XSD = "{http://www.w3.org/2001/XMLSchema}"


@cache
def _schema():
    if not SCHEMA.exists():
        pytest.skip("needs the package opencollada-tools")
    tree = etree.parse(SCHEMA)
    # The schema fetches xml.xsd from the web, only for an attribute that we never write.
    for element in [*tree.iter(f"{XSD}import"), *tree.iterfind(f".//{XSD}*[@ref='xml:base']")]:
        element.getparent().remove(element)
    return etree.XMLSchema(tree)


def assert_valid(path):
    """Check the file against the schema, and return it as pycollada loads it."""
    _schema().assertValid(etree.parse(path, etree.XMLParser(huge_tree=True)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # pycollada's own, on a new numpy
        return collada.Collada(str(path))


def three(path, seconds=(0,), clip=0):
    """What three.js makes of the file; see tests/three/play.js."""
    folder = ROOT / "tests" / "three"
    if not (folder / "node_modules").exists():
        pytest.skip("needs `npm install` in tests/three")
    command = [program("node"), folder / "play.js", path, str(clip), *map(str, seconds)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout.splitlines()[-1])
