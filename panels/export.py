"""Panel."""

from ..addon.scene.registration import Parts

PARTS = Parts()
