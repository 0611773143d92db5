"""The demo's choices for the player. They would not suit another file, so they are only lent."""

from dataclasses import replace
from pathlib import Path

import bpy
from bpy.types import Context

from ..core.play.options import PlayOptions
from ..settings.play import choices
from ..settings.properties import read_options, write_options
from ..tools.play.viewport import Playing

_POLL_SECONDS = 0.25


class _Loan:
    own: PlayOptions | None = None
    path: Path | None = None


def borrow(context: Context, options: PlayOptions) -> None:
    """Give the player these options for as long as it plays its present file."""
    _Loan.own = _Loan.own or read_options(PlayOptions, choices(context))
    _Loan.path = _playing()
    write_options(replace(options, clip=choices(context).clip), choices(context))
    if not bpy.app.timers.is_registered(poll):
        bpy.app.timers.register(poll)


def poll() -> float | None:
    if _playing() == _Loan.path:
        return _POLL_SECONDS
    give_back()
    return None


def give_back(*_: object) -> None:
    if _Loan.own:
        chosen = choices(bpy.context)
        write_options(replace(_Loan.own, clip=chosen.clip), chosen)
    _Loan.own = None


def _playing() -> Path | None:
    return Playing.session.show.path if Playing.session else None
