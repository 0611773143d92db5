"""`python -m gamekiln`."""

from .addon.batch.cli import run

run()
