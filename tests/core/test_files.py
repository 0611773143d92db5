import unicodedata

import pytest

from gamekiln.addon.core import files
from gamekiln.addon.core.errors import KilnError


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "é 1.json"
    path.write_bytes('{\n"name": "Höhle"}'.replace("\n", newline).encode(encoding))
    assert files.read_text(path) == '{\n"name": "Höhle"}'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b'{\n"a": "\xe9"}', "line 2: the text is not valid UTF-8"),
        (b'{\n"a": }', "line 2, column 6"),
        (b'{"a": 1, "a": 2}', "'a' stands twice"),
        (b'{"a": [{"arm\\ud800": 1}]}', "arm.*ud800, which is not a character"),
        (b'{"name": "a\\u0000b"}', "u0000, which is not a character"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_json_is_named_with_its_cause(tmp_path, content, message):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(KilnError, match=rf"bad\.json.*{message}"):
        files.read_json(tmp_path / "bad.json")


def test_what_is_not_a_small_file_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(bytes(11))
    for name, message in [("big", "limit"), (".", "folder"), ("none", "does not exist")]:
        with pytest.raises(KilnError, match=message):
            files.read_bytes(tmp_path / name, 10)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.dae"
    path.write_text("old")
    with pytest.raises(KilnError, match=r"out\.dae.*No space"), files.replacing(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.dae", "old")]


def test_only_the_partial_files_of_the_named_outputs_are_removed(tmp_path):
    kept = [".other.dae.0123abcd.partial", ".hero.notes.partial", "hero.dae"]
    for name in [*kept, ".hero.dae.0123abcd.partial", ".hero.blend.0123abcd.partial@"]:
        (tmp_path / name).touch()
    files.remove_partials(tmp_path, ["hero"])
    assert {path.name for path in tmp_path.iterdir()} == set(kept)


def test_a_path_typed_on_windows_finds_its_file(tmp_path):
    real = tmp_path / "Art Work" / unicodedata.normalize("NFD", "Héro.blend")
    real.parent.mkdir()
    real.touch()
    assert files.locate(".\\art work\\HÉRO.BLEND", tmp_path).samefile(real)
    assert files.locate("art\\new.dae", tmp_path) == tmp_path / "art" / "new.dae"


@pytest.mark.parametrize("text", ["a\0b", "a\ud800b"])
def test_a_path_that_the_system_cannot_hold_is_refused(tmp_path, text):
    with pytest.raises(KilnError, match="cannot"):
        files.locate(text, tmp_path)


def test_a_protected_file_is_refused_under_any_name_and_only_for_the_block(tmp_path):
    (tmp_path / "wood.png").write_text("picture")
    (tmp_path / "link").symlink_to(tmp_path)
    with files.protecting([tmp_path / "wood.png"]), pytest.raises(KilnError, match="an input"):
        files.write_json(tmp_path / "link/wood.png", 1)
    assert (tmp_path / "wood.png").read_text() == "picture"
    files.write_json(tmp_path / "wood.png", 1)


def test_json_may_have_comments_and_trailing_commas_and_strings_keep_theirs(tmp_path):
    path = tmp_path / "typed.json"
    path.write_text('{ // a "note\n"a": [1, /* 2,\n */ ], # more\n"b": "//x,] \\"#", // end\n}')
    assert files.read_json(path) == {"a": [1], "b": '//x,] "#'}
    path.write_text("/* one\ntwo */ [1,\n?]")
    with pytest.raises(KilnError, match="line 3, column 1"):
        files.read_json(path)
