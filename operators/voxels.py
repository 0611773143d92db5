"""Operators."""

from ..addon.scene.registration import Parts

PARTS = Parts()
