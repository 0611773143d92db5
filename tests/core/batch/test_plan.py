"""Which input goes to which output."""

import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamekiln.addon.batch import arguments, plan
from gamekiln.addon.core.errors import KilnError


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Makes the files, and gives the plan with its {input: output} relative to their folder."""
    monkeypatch.chdir(tmp_path)

    def planned(words, *names):
        for name in names:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).touch()
        made = plan.make(arguments.parse(words.split()))
        cut = len(str(tmp_path)) + 1
        return made, {task.source[cut:]: task.output[cut:] for task in made.tasks}

    return planned


def test_a_folder_is_searched_but_not_its_backups_hidden_files_or_the_output(planned):
    names = ["a.blend", "a.blend1", "._a.blend", "in/B.BLEND", "out/a.blend", "x.vox"]
    _, pairs = planned("light . a.blend -o out", *names)
    assert pairs == {"a.blend": "out/a.blend", "in/B.BLEND": "out/B.blend"}


def test_patterns_ignore_letter_case_and_brackets_in_real_names(planned):
    names = ["[v2]/Tree.VOX", "[v2]/deep/trunk.npy", "[v2]/rock.vox", "[v2]/tree.txt"]
    _, pairs = planned("voxels [v2]\\**\\tr* -o out --format dae", *names)
    assert pairs == {"[v2]/Tree.VOX": "out/Tree.dae", "[v2]/deep/trunk.npy": "out/trunk.dae"}


def test_inputs_with_one_stem_get_outputs_of_their_own_and_a_warning(planned):
    made, pairs = planned("export in -o out", "in/a/hero.blend", "in/b/Hero.blend", "in/c.blend")
    assert sorted(pairs.values()) == ["out/a-hero.dae", "out/b-Hero.dae", "out/c.dae"]
    assert len(made.notes) == 2


@given(st.sets(st.from_regex(r"/([abA]/){0,2}(a-)?[xX](-2|-vox)?\.(vox|npy)", fullmatch=True)))
def test_no_two_stems_are_alike_even_where_letter_case_is_ignored(names):
    stems = plan.distinct_stems([Path(name) for name in sorted(names)])
    assert len({stem.lower() for stem in stems}) == len(names)


def test_an_input_is_replaced_only_when_asked(planned):
    made, pairs = planned("light a.blend -o .", "a.blend")
    assert not pairs
    assert "--overwrite" in made.refused[0].errors[0]
    Path("link").symlink_to(".")
    assert not planned("light a.blend -o link/a.blend")[1]
    assert planned("light a.blend -o . --overwrite")[1] == {"a.blend": "a.blend"}


def test_a_missing_input_fails_alone(planned):
    made, pairs = planned("export gone.blend a.blend *.nope a.txt -o out", "a.blend", "a.txt")
    assert list(pairs) == ["a.blend"]
    assert [Path(result.input).name for result in made.refused] == ["gone.blend", "*.nope", "a.txt"]


def test_several_inputs_need_a_folder(planned):
    with pytest.raises(KilnError, match="2 inputs cannot share one file"):
        planned("export . -o out.dae", "a.blend", "b.blend")


def test_regions_tile_the_world(planned):
    made, _ = planned("caves -o out --size 40 32 8 --origin -8 0 5 --region-size 32 --seed 3")
    assert {Path(task.output).name: task.steps[0].values for task in made.tasks} == {
        "caves_-8_0_5.blend": {"origin": (-8, 0, 5), "size": (32, 32, 8), "seed": 3},
        "caves_24_0_5.blend": {"origin": (24, 0, 5), "size": (8, 32, 8), "seed": 3},
    }


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ("./wave.json", "would replace this file"),
        ("link.json", "would replace this file"),
        ("a.blend/report.json", "a file, not a folder"),
        ("old.json", "this is a folder"),
    ],
)
def test_a_report_that_cannot_or_must_not_be_written_stops_the_run(planned, report, message):
    Path("link.json").symlink_to("wave.json")
    words = f"blend a.blend -o out --stack wave.json --report {report}"
    with pytest.raises(KilnError, match=message):
        planned(words, "a.blend", "wave.json", "old.json/x")


@pytest.mark.parametrize("given", ["in", "in/*/*.blend"])
def test_a_folder_that_cannot_be_searched_fails_alone(planned, monkeypatch, given):
    scandir = os.scandir

    def guarded(folder):  # permissions would not hold root back
        if Path(folder).name == "locked":
            raise PermissionError(13, "Permission denied")
        return scandir(folder)

    monkeypatch.setattr(os, "scandir", guarded)
    made, pairs = planned(f"export {given} -o out", "in/x", "in/a/a.blend", "in/locked/b.blend")
    assert pairs == {"in/a/a.blend": "out/a.dae"}
    (refused,) = made.refused
    assert "locked: the folder cannot be searched (Permission denied)" in refused.errors[0]


@pytest.fixture
def blind_disk(monkeypatch):
    """As on macOS and Windows: `Art` is `art`, and `realpath` keeps the two spellings apart."""

    def blind(function):
        def call(path, **details):
            inside = isinstance(path, str | Path) and str(path).startswith(here)
            return function(here + str(path)[len(here) :].lower() if inside else path, **details)

        return call

    here = str(Path.cwd())
    for name in ("stat", "lstat"):
        monkeypatch.setattr(os, name, blind(getattr(os, name)))


def test_another_letter_case_does_not_hide_that_an_input_would_be_replaced(planned, blind_disk):
    made, pairs = planned("light art -o Art", "art/a.blend", "night.json")
    assert not pairs
    assert "--overwrite" in made.refused[0].errors[0]
    assert planned("light art -o Art --overwrite")[1] == {"art/a.blend": "Art/a.blend"}
    with pytest.raises(KilnError, match="the report would replace"):
        planned("light art -o out --lights night.json --report Night.JSON")


def test_hard_links_are_inputs_of_their_own_and_are_not_replaced(planned):
    planned("light a.blend -o out", "a.blend", "out/keep")
    for name in ("b.blend", "out/b.blend"):
        Path(name).hardlink_to("a.blend")
    made, pairs = planned("light a.blend b.blend -o out")
    assert pairs == {"a.blend": "out/a.blend"}
    assert "would replace the input" in made.refused[0].errors[0]
