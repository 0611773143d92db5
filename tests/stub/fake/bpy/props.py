"""Property definitions that remember their keywords and know their default."""


class Definition:
    def __init__(self, kind, keywords):
        self.kind, self.keywords = kind, keywords

    def __get__(self, instance, owner):
        """Set on an ID class, a definition gives each instance a value of its own."""
        if instance is None:
            return self
        values = vars(instance).setdefault("_values", {})
        if self not in values:
            values[self] = self.initial(instance)
        return values[self]

    def initial(self, owner):
        from . import types

        group = self.keywords.get("type")
        if self.kind == "Collection":
            return types.Items(make=lambda: group(id_data=owner.id_data))
        if self.kind == "Pointer":
            return group(id_data=owner.id_data) if issubclass(group, types.PropertyGroup) else None
        if "default" in self.keywords:
            return self.keywords["default"]
        if self.kind == "Enum":
            items = self.keywords["items"]
            return "" if callable(items) else items[0][0]
        zero = {"Bool": False, "Int": 0, "Float": 0.0, "String": ""}[
            self.kind.replace("Vector", "")
        ]
        return (zero,) * self.keywords.get("size", 3) if "Vector" in self.kind else zero


def __getattr__(name):
    if not name.endswith("Property"):
        raise AttributeError(name)
    return lambda **keywords: Definition(name.removesuffix("Property"), keywords)
