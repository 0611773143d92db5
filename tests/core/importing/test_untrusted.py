"""A file may be broken or hostile: it is refused by name, and reaches nothing outside itself."""

import zipfile

import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.formats.collada import read_files
from gamekiln.addon.core.formats.collada.reader import read_model
from gamekiln.addon.core.report import Report
from support import importing_files as dae

PLAIN = dae.document(dae.node("n", dae.shown()), dae.geometry())
WORN = dae.geometry(primitives='<triangles material="m">@<p>0 1 2</p></triangles>')


def with_library(*nodes):
    return dae.document(
        '<instance_node url="#n0"/>', f"<library_nodes>{''.join(nodes)}</library_nodes>"
    )


def doubling(levels):
    twice = [dae.node(f"n{n}", f'<instance_node url="#n{n + 1}"/>' * 2) for n in range(levels)]
    return with_library(*twice, dae.node(f"n{levels}"))


BROKEN = {
    "cut off": (PLAIN[:500], "cut off"),
    "not Collada": ("<html/>", "<html>"),
    "no scene": ("<COLLADA/>", "visual_scene"),
    "index": (PLAIN.replace("0 1 2</p>", "0 1 3</p>"), "<triangles> in <geometry> 'g'.*vertex 3"),
    "corners": (PLAIN.replace("0 1 2</p>", "0 1 2 0</p>"), "<triangles> in <geometry> 'g'"),
    "word": (PLAIN.replace("0 1 2</p>", "0 x 2</p>"), "<p> in <geometry> 'g'"),
    "source": (PLAIN.replace('"#g-positions"', '"#gone"'), "<input>.*#gone"),
    "matrix": (dae.document(dae.node("n", matrix=[1, 2])), "<matrix>.*'n'.*2 numbers"),
    "unit": (dae.document("", metres=0), "<unit>"),
    "entity": (PLAIN.replace("<COLLADA", '<!DOCTYPE a [<!ENTITY e "x">]><COLLADA'), "entities"),
    "circle": (with_library(dae.node("n0", '<instance_node url="#n0"/>')), "'n0'.*itself"),
    "instances": (doubling(60), "limit of 100,000"),
    "depth": (dae.document("<node>" * 50_000 + "</node>" * 50_000), "limit of 1,000"),
    "turns": (
        dae.document(
            dae.node("n", '<rotate sid="r">0 0 1 0</rotate>'),
            dae.animation("a", "n/r.ANGLE", {0: 0, 1: 1e20}),
        ),
        "quarter turns",
    ),
    "controller": (
        dae.document(
            dae.node("n", dae.shown("m", tag="controller")), dae.morph("m", "m", {"g": 0})
        ),
        "<controller> 'm'.*itself",
    ),
}


@pytest.mark.parametrize("name", BROKEN)
def test_it_is_refused_with_the_element_and_the_cause(tmp_path, name):
    text, words = BROKEN[name]
    (tmp_path / "a.dae").write_text(text)
    with pytest.raises(KilnError, match=f"a.dae.*{words}"):
        read_model(tmp_path / "a.dae")


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "a.dae").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(KilnError, match="limit of 1024 MB"):
        read_model(tmp_path / "a.dae")


def test_an_archive_past_the_limit_is_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(read_files, "MOST_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "a.zae", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.dae", PLAIN + " " * 2**20)
    with pytest.raises(KilnError, match="limit of 1 MB"):
        read_model(tmp_path / "a.zae")


def test_an_archive_writes_nothing(tmp_path):
    path = tmp_path / "inner" / "a.zae"
    path.parent.mkdir()
    text = dae.document(
        dae.node("n", dae.shown(material="picture")), WORN, dae.textured("../out.png")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.dae", text)
        archive.writestr("../out.png", b"picture")
    (image,) = read_model(path).images()
    assert (image.file_name, image.content) == ("out.png", b"picture")
    assert [item for item in tmp_path.rglob("*") if item.is_file()] == [path]


@pytest.mark.parametrize("address", ["/FOLDER/far/a.png", "file:///FOLDER/far/a.png", "far/a.txt"])
def test_a_texture_is_never_a_network_share_nor_another_kind_of_file(tmp_path, address):
    """Two slashes start a share's name on Windows. Here they would reach the file."""
    (tmp_path / "far").mkdir()
    for name in ("a.png", "a.txt"):
        (tmp_path / "far" / name).write_bytes(dae.png(1, 2, 3))
    picture, report = dae.textured(address.replace("FOLDER", str(tmp_path))), Report()
    path = dae.saved(tmp_path, dae.node("n", dae.shown(material="picture")), WORN, picture)
    assert not read_model(path, report).images()[0].content.exists()
    assert "not found" in report.warnings[0]
