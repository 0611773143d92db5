import pytest

from gamekiln.addon.core.errors import KilnError
from gamekiln.addon.core.options import Choice, Option, checked

KNOWN = {
    "fade_in": Option(0.0, "", "", low=0, high=2),
    "size": Option((1, 1, 1), "", "", low=1),
    "loop": Option(False, "", ""),
    "names": Option((), "", ""),
    "mode": Option("ENGINE", "", "", choices=(Choice("ENGINE", "", ""), Choice("IN_OUT", "", ""))),
}


def test_keys_and_choices_are_read_in_any_letter_case():
    typed = {"Fade-In": 1, "SIZE": [1, 2.0, 3], "names": "Walk", "mode": "in-out"}
    wanted = {"fade_in": 1.0, "size": (1, 2, 3), "names": ("Walk",), "mode": "IN_OUT"}
    assert checked(KNOWN, typed, "here") == wanted


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"fadein": 1}, "Did you mean 'fade_in'"),
        ({"mode": "engin"}, "Did you mean 'engine'"),
        ({"mode": 3}, "Use one of: engine, in_out"),
        ({"fade_in": 3}, "from 0 to 2"),
        ({"fade_in": float("nan")}, "not a number"),
        ({"fade_in": True}, "not a number"),
        ({"size": [1, 2]}, "3 numbers"),
        ({"size": [1, 2, 3.5]}, "whole number"),
        ({"size": [1, 2, 10**400]}, "out of range"),
        ({"size": [1, 2, 0]}, "of at least 1"),
        ({"loop": "no"}, "true or false"),
        ({"loop": True, "LOOP": False}, "twice"),
    ],
)
def test_a_wrong_key_or_value_gets_its_place_and_a_remedy(typed, message):
    with pytest.raises(KilnError, match=f"^here.*{message}"):
        checked(KNOWN, typed, "here")


def test_keys_and_choices_may_be_spelled_as_the_panel_shows_them():
    axes = Choice("Y", "+Y", ""), Choice("MINUS_Y", "-Y", "")
    known = {"forward": Option("Y", "Facing Axis", "", choices=axes)}
    assert checked(known, {"facing axis": "-y"}, "") == {"forward": "MINUS_Y"}
