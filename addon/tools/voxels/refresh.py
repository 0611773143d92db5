"""Finding and remaking the voxel objects whose settings or sources have changed."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from ...core.errors import KilnError
from ...core.progress import Steps, portion
from ...core.report import Report, counted
from ...settings import voxels as settings
from . import run, sources, stamps

if TYPE_CHECKING:
    from bpy.types import Context


def outdated(context: Context) -> list[tuple[str, str]]:
    """Each object's name and the cause. One whose source is gone cannot be remade, so is left."""
    found = []
    for obj in context.scene.objects:
        if obj.gamekiln_blocks.stamp and settings.generated_root(obj) == obj and obj.is_editable:
            with suppress(KilnError):
                found += [(obj.name, cause) for cause in stamps.changes(context.scene, obj)[:1]]
    return found


def refresh(context: Context) -> Steps[Report]:
    """Regenerate them, and leave the selection as it is."""
    report, results = Report(), []
    roots = [context.scene.objects[name] for name, _ in outdated(context)]
    for done, root in enumerate(roots):
        making = sources.make(context, sources.Source.of(root), report)
        results.append((yield from portion(making, done / len(roots), (done + 1) / len(roots))))
    for root, result in zip(roots, results, strict=True):
        run.deliver(context, result, report, root)
    report.summary = f"Regenerated {counted(len(roots), 'voxel object')}"
    return report
