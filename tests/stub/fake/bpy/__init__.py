"""Just enough of bpy to register classes, poll operators and draw panels. It holds no geometry."""

from collections import defaultdict
from types import SimpleNamespace

from . import props, types

__all__ = ["app", "context", "data", "props", "registered", "reset", "types", "utils"]

registered = []
commands = {}
timers = set()
handlers = defaultdict(list)


class _Handlers:
    def persistent(self, function):
        return function

    def __getattr__(self, event):
        return handlers[event]


def _register_class(cls):
    assert cls not in registered, f"{cls.__name__} is registered twice"
    parent = getattr(cls, "bl_parent_id", "")
    known = [getattr(other, "bl_idname", other.__name__) for other in registered]
    assert not parent or parent in known, f"{cls.__name__} comes before its parent"
    for definition in types.definitions(cls).values():
        group = definition.keywords.get("type", types.ID)
        assert not issubclass(group, types.PropertyGroup) or group in registered, group
    registered.append(cls)


def _register_command(name, function):
    commands[name] = function
    return name


app = SimpleNamespace(
    version=(5, 0, 0),
    background=True,
    handlers=_Handlers(),
    timers=SimpleNamespace(
        register=lambda function, **_: timers.add(function),
        unregister=timers.remove,
        is_registered=timers.__contains__,
    ),
)
utils = SimpleNamespace(
    register_class=_register_class,
    unregister_class=registered.remove,
    register_cli_command=_register_command,
    unregister_cli_command=commands.pop,
)
context = SimpleNamespace()
data = SimpleNamespace()


def reset():
    """Start again with an empty scene. Tests add `types.Object(...)` to it as they need."""
    objects = types.Items()
    scene = types.Scene(
        name="Scene",
        objects=objects,
        frame_start=1,
        frame_end=250,
        frame_current=1,
        frame_subframe=0.0,
        render=SimpleNamespace(fps=24, fps_base=1.0),
    )
    objects.active = None
    vars(data).clear()
    vars(data).update(filepath="", scenes=types.Items([scene]), objects=objects)
    for name in ("actions", "armatures", "collections", "lights", "materials", "meshes"):
        setattr(data, name, types.Items())
    data.screens, data.shape_keys = types.Items(), types.Items()
    vars(context).clear()
    vars(context).update(
        scene=scene,
        view_layer=SimpleNamespace(objects=objects),
        window_manager=types.WindowManager(windows=[]),
        mode="OBJECT",
        selected_objects=[],
        visible_objects=objects,
        region=SimpleNamespace(width=280),
        preferences=SimpleNamespace(system=SimpleNamespace(ui_scale=1.0)),
    )
    for name in ("object", "active_object", "active_pose_bone", "selected_pose_bones"):
        setattr(context, name, None)
    for name in ("window", "screen", "area", "space_data"):
        setattr(context, name, None)


reset()
