"""Job files and command lines, up to the job that they describe."""

import dataclasses

import pytest

from gamekiln.addon.batch import arguments, cli, jobs
from gamekiln.addon.batch.catalog import TOOLS, RunOptions
from gamekiln.addon.batch.task import Step
from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.options import declared

JOB = """\
version = 1  # it's the "first"
inputs = ["art/new/tree.blend", "art/"]
output = "build/höhle"
jobs = 2

[[steps]]
tool = "light"
lights = "art/new/night.json"
shadows = true

[[steps]]
tool = "export"
preset = "ephenation"
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "art/new").mkdir(parents=True)
    (tmp_path / "art/new/night.json").write_text('{"version": 1, "lights": []}')

    def read(text, encoding="utf-8"):
        (tmp_path / "job.toml").write_bytes(text.encode(encoding))
        return jobs.read(tmp_path / "job.toml")

    return read


def test_a_job_has_its_steps_with_paths_from_its_own_folder(read, tmp_path):
    job = read(JOB)
    assert job.steps == (
        Step("light", {"lights": str(tmp_path / "art/new/night.json"), "shadows": True}),
        Step("export", {"preset": "EPHENATION"}),
    )
    assert (job.folder, job.output, job.options) == (tmp_path, "build/höhle", RunOptions(jobs=2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("slash", "quote"), [("\\", '"'), ("\\\\", '"'), ("\\", "'")])
def test_a_job_saved_on_windows_is_the_same_job(read, encoding, slash, quote):
    job = read(JOB.replace("/", slash).replace('"', quote).replace("\n", "\r\n"), encoding)
    assert job.steps == read(JOB).steps
    assert (job.inputs, job.output) == (("art\\new\\tree.blend", "art\\"), "build\\höhle")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shadows", "shadow", "line 9: the key 'shadow' is unknown. Did you mean 'shadows'"),
        ("ephenation", "ephenaton", "line 13, preset: .* Did you mean 'ephenation'"),
        ('"export"', '"exprot"', "line 12, tool: .* Did you mean 'export'"),
        ("true", '"yes"', "line 9, shadows: 'yes' is not true or false"),
        ("inputs", "input", "line 2: .* Did you mean 'inputs'"),
        ("[[steps]]", "[[step]]", "line 6: .* Did you mean 'steps'"),
        ("night", "day", "line 8.*day.json.*does not exist"),
        ("jobs = 2", "jobs = 0", "line 4, jobs: 0 is out of range"),
        ("jobs = 2", "trust = true", "line 4: a job file may not set 'trust'"),
        ("shadows = true", "jobs = 3", "line 9: 'jobs' stands inside a step"),
        ("version = 1", "version = 2", "line 1: .* Update Gamekiln"),
        ('tool = "export"', "", "line 11: the step has no key 'tool'"),
        ('"ephenation"', '"godot"\n[[steps]]\ntool = "light"', "line 12: .* the last step"),
        ("jobs = 2", "jobs 2", "not TOML.*line 4"),
    ],
)
def test_a_mistake_gets_its_line_and_the_nearest_right_word(read, old, new, message):
    with pytest.raises(KilnError, match=rf"job\.toml.*{message}"):
        read(JOB.replace(old, new))


def test_only_the_flags_given_override_anything():
    job = arguments.parse(["light", "a.blend", "--no-shadows", "b", "-o", "x", "--preset", "Godot"])
    assert job.inputs == ("a.blend", "b")
    assert job.steps == (Step("light", {"shadows": False}), Step("export", {"preset": "GODOT"}))


def test_flags_override_a_job_files_own_settings(read, tmp_path):
    read(JOB)
    job = arguments.parse(["run", str(tmp_path / "job.toml"), "--jobs", "5", "--force"])
    assert job.options == RunOptions(jobs=5, force=True)


@pytest.mark.parametrize("command", TOOLS)
def test_help_lists_a_flag_for_every_option(command, capsys):
    assert cli.main([command, "--help"]) == 0
    text = capsys.readouterr().out
    kind = TOOLS[command].options
    assert {field.name for field in dataclasses.fields(kind)} == set(declared(kind))
    assert [name for name in declared(kind) if f"--{name.replace('_', '-')}" not in text] == []
    assert arguments.parse([command, *TOOLS[command].example.split()]).steps[0].tool == command


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("exprot a.blend -o x", "Did you mean 'export'"),
        ("export -o x.dae", "required: INPUT"),
        ("export a.blend", "required: -o"),
        ("export a.blend -o x --clip actions", "Did you mean '--clips'"),
        ("export a.blend -o x --clips action", "Did you mean 'actions'"),
        ("export a.blend -o x.blend", "Write a .dae or a .glb"),
        ("export a.blend -o x.fbx", "does not write .fbx"),
        ("export a.blend -o x --report a.blend", "End its name with .json"),
        ("caves -o x --size 1 2", "expected 3 arguments"),
        ("caves -o x.blend --region-size 8", "cannot be cut"),
        ("caves -o x --size 9999 9999 9999 --region-size 8", "the limit is 100,000"),
        ("terrain -o x --size 9999 8 8", "past the limit of 4,096"),
        ("run none.toml", "does not exist"),
    ],
)
def test_wrong_usage_exits_with_2_and_writes_nothing(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
