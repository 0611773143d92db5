"""Blender crashes where there is no graphics driver. The log of its process tells when it has."""

from ..errors import KilnError

OPENING, OPEN = "Gamekiln: opening the graphics driver", "Gamekiln: the graphics driver is open"


def missing_driver(subject: object, log: str) -> KilnError | None:
    """The error to show, if a process that died with this log died for want of a driver."""
    if log.rfind(OPENING) <= log.rfind(OPEN):
        return None
    remedy = (
        "Install your graphics card's driver, or Mesa, which needs no card: "
        "`apt-get install libegl1 libgl1-mesa-dri` on Debian and Ubuntu, "
        "`dnf install mesa-libEGL mesa-dri-drivers` on Fedora"
    )
    return KilnError(subject, "the player found no graphics driver to draw with", remedy)
