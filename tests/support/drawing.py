"""Drawing panels in the stub tier."""

import bpy


def draw(panel):
    """Draw a panel class and its open or folded children. Returns the recording layout."""
    layout = bpy.types.UILayout()
    _draw(panel, layout)
    return layout


def _draw(panel, layout):
    if hasattr(panel, "poll") and not panel.poll(bpy.context):
        return
    instance = panel(layout=layout)
    if hasattr(instance, "draw_header"):
        instance.draw_header(bpy.context)
    instance.draw(bpy.context)
    for child in bpy.registered:
        if getattr(child, "bl_parent_id", "") == getattr(panel, "bl_idname", panel.__name__):
            _draw(child, layout)
