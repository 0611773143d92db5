"""Blender's base classes. Any other name gives an empty ID class, or a menu for `*_MT_*`."""

from types import SimpleNamespace

from .props import Definition


def definitions(cls):
    """The properties that a class and its bases annotate."""
    return {
        name: value
        for base in reversed(cls.__mro__)
        for name, value in vars(base).get("__annotations__", {}).items()
        if isinstance(value, Definition)
    }


class Items(list):
    """A Blender collection."""

    def __init__(self, items=(), make=None):
        super().__init__(items)
        self._make = make

    def add(self):
        self.append(self._make())
        return self[-1]

    def get(self, name, default=None):
        return next((item for item in self if item.name == name), default)


class Struct:
    name = ""

    def __init__(self, **values):
        self.id_data = values.pop("id_data", self)
        for name, definition in definitions(type(self)).items():
            setattr(self, name, definition.initial(self))
        vars(self).update(values)


class ID(Struct):
    library = override_library = animation_data = None


class PropertyGroup(Struct):
    pass


class Operator(Struct):
    poll_message = ""

    @classmethod
    def poll_message_set(cls, message):
        cls.poll_message = message


class Panel(Struct):
    pass


class UIList(Struct):
    pass


class FileHandler(Struct):
    pass


class Menu(Struct):
    def __init_subclass__(cls):
        cls.entries = []

    @classmethod
    def append(cls, draw):
        cls.entries.append(draw)

    @classmethod
    def remove(cls, draw):
        cls.entries.remove(draw)


class UILayout:
    """Records what is drawn, and fails as Blender does on an unknown property or operator."""

    def __init__(self):
        self.labels, self.fields, self.buttons = [], [], []

    def label(self, *, text="", **_):
        self.labels.append(text)

    def prop(self, source, name, *_, **__):
        assert hasattr(source, name), f"{type(source).__name__} has no property {name}"
        self.fields.append(name)

    prop_search = prop_enum = template_ID = prop

    def operator(self, name, *_, **__):
        from . import registered

        known = [getattr(cls, "bl_idname", "") for cls in registered]
        assert name in known or not name.startswith("gamekiln."), f"no operator {name}"
        self.buttons.append(name)
        return SimpleNamespace()

    operator_menu_enum = operator

    def panel(self, *_, **__):
        return self, self

    def _nested(self, *_, **__):
        return self

    row = column = box = split = grid_flow = _nested
    separator = progress = menu = template_list = _nested


def __getattr__(name):
    if name.startswith("__"):
        raise AttributeError(name)
    globals()[name] = type(name, (Menu if "_MT_" in name else ID,), {})
    return globals()[name]
