"""Let the reference see what Python sees: a docstring that a class takes from its base."""

from typing import Any

from griffe import Extension, GriffeLoader


class DocstringsOfFields(Extension):
    """Give each class of result the docstring of the base that holds its fields."""

    def on_package(self, *, loader: GriffeLoader, **_: Any) -> None:
        modules = loader.modules_collection
        for name, base in ("Result", ""), ("Estimate", "Estimate"), ("Bound", "Bound"):
            docstring = modules[f"meb.results.fields.{base}Fields"].docstring
            modules[f"meb.result.{name}"].docstring = docstring
