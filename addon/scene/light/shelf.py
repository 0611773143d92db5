"""Where lamps wait while a lights file replaces them: a collection that no scene links."""

import bpy
from bpy.types import Context, Object, Scene

_NAME = "Replaced Lamps"


def shelved(scene: Scene) -> list[Object]:
    shelf = scene.gamekiln_light.shelf
    return list(shelf.objects) if shelf else []


def shelve(scene: Scene, obj: Object) -> bool:
    """Move a lamp to the shelf. One that other scenes, children or a library need is hidden."""
    inside = {scene.collection, *scene.collection.children_recursive}
    homes = [home for home in obj.users_collection if home in inside]
    fixed = any(home.library or home.override_library for home in homes)
    if fixed or len(obj.users_scene) > 1 or obj.children:
        if obj.visible_get():
            obj.hide_set(True)
        return False
    own = scene.gamekiln_light
    own.shelf = own.shelf or bpy.data.collections.new(_NAME)
    if not obj.library:
        obj["gamekiln_collection"], obj["gamekiln_hidden"] = homes[0].name, not obj.visible_get()
    if obj not in own.shelf.objects.values():
        own.shelf.objects.link(obj)
    for home in homes:
        home.objects.unlink(obj)
    return True


def put_back(context: Context) -> None:
    for obj in shelved(context.scene):
        home = bpy.data.collections.get(obj.pop("gamekiln_collection", ""))
        if not home or home not in context.scene.collection.children_recursive or home.library:
            home = context.scene.collection
        if obj not in home.objects.values():
            home.objects.link(obj)
        if obj.pop("gamekiln_hidden", False):
            context.view_layer.update()
            obj.hide_set(obj in context.view_layer.objects.values())
    bpy.data.collections.remove(context.scene.gamekiln_light.shelf)
