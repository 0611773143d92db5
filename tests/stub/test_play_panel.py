"""The Player panel and its button."""

from types import SimpleNamespace

import bpy
import pytest

from gamekiln.addon.tools.play.viewport import Playing
from gamekiln.panels.play import GAMEKILN_PT_play
from support.drawing import draw


@pytest.fixture
def session(monkeypatch):
    show = SimpleNamespace(has_layers=True, model=SimpleNamespace(clips=["Walk"]))
    monkeypatch.setattr(Playing, "session", SimpleNamespace(show=show, fault="", close=lambda: 0))
    yield Playing.session
    monkeypatch.undo()


def test_it_shows_only_while_a_file_plays(context):
    assert not GAMEKILN_PT_play.poll(context)


def test_every_choice_can_be_reached(context, session):
    chosen = context.window_manager.gamekiln_play
    chosen.look, chosen.marker = "DEFERRED", "RING"
    assert set(draw(GAMEKILN_PT_play).fields) == bpy.types.definitions(type(chosen)).keys()


def test_it_says_why_nothing_is_drawn(session):
    session.fault = "Marker: the file has no such bone"
    assert "no such bone" in " ".join(draw(GAMEKILN_PT_play).labels)
