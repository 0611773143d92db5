"""Settings."""

from ..scene.registration import Parts

PARTS = Parts()
