"""A mypy plugin that makes the `bpy` stubs usable, so that the source can name Blender's types.

The stubs know nothing of the properties that the add-on registers, call every pointer optional,
and give `Object.data` as a union of everything. Blender decides those at run time.
"""

import re
from collections.abc import Callable
from pathlib import Path

from mypy.nodes import MDEF, SymbolTableNode, Var
from mypy.plugin import (
    AttributeContext,
    ClassDefContext,
    MethodSigContext,
    Plugin,
    ReportConfigContext,
)
from mypy.types import (
    AnyType,
    CallableType,
    Instance,
    NoneType,
    Type,
    TypeOfAny,
    UnionType,
    get_proper_type,
)

_ANY = AnyType(TypeOfAny.special_form)
_REGISTERED = [("Scene", "cycles"), ("bpy_struct", "__contains__")] + [
    found
    for path in (Path(__file__).parents[1] / "addon" / "settings").rglob("*.py")
    for found in re.findall(r'"(\w+)",\s*"(gamekiln_\w+)"', path.read_text())
]
# What these hold depends on their `type`.
_OPEN = {"Attribute", "Constraint", "Light", "Modifier", "Node", "NodeSocket", "NodeTree", "Space"}
# The stubs do not know that these are sequences, or take only literal words for them.
_UNCHECKED = {"bpy_prop_array", "Vector", "Matrix", "Color", "AttributeGroupMesh"}


def _complete(context: ClassDefContext) -> None:
    info = context.cls.info
    info.fallback_to_any = info.name in _OPEN
    for name in (name for owner, name in _REGISTERED if owner == info.name):
        variable = Var(name, _ANY)
        variable.info = info
        info.names[name] = SymbolTableNode(MDEF, variable)


def _settled(context: AttributeContext) -> Type:
    declared = get_proper_type(context.default_attr_type)
    choices = map(
        get_proper_type, declared.items if isinstance(declared, UnionType) else [declared]
    )
    kinds = [kind for kind in choices if not isinstance(kind, NoneType)]
    if context.is_lvalue or len(kinds) != 1 or not isinstance(kinds[0], Instance):
        return _ANY
    return _ANY if kinds[0].type.name in _UNCHECKED else kinds[0]


def _drawing(context: MethodSigContext) -> CallableType:
    """An icon may be any text, and a button has the properties of its own operator."""
    own = context.default_signature
    pairs = zip(own.arg_names, own.arg_types, strict=True)
    result = _ANY if (own.name or "").startswith("operator") else own.ret_type
    return own.copy_modified(
        [_ANY if name == "icon" else kind for name, kind in pairs], ret_type=result
    )


class Blender(Plugin):
    def report_config_data(self, ctx: ReportConfigContext) -> list[str] | None:
        """A new property outdates the cached stubs."""
        return sorted(map(str, _REGISTERED)) if ctx.id == "bpy.types" else None

    def get_customize_class_mro_hook(self, fullname: str) -> Callable[..., None] | None:
        return _complete if fullname.startswith("bpy.types.") else None

    def get_method_signature_hook(self, fullname: str) -> Callable[..., CallableType] | None:
        return _drawing if fullname.startswith("bpy.types.UILayout.") else None

    def get_attribute_hook(self, fullname: str) -> Callable[..., Type] | None:
        return _settled if fullname.startswith("bpy.types.") else None


def plugin(_version: str) -> type[Plugin]:
    return Blender
