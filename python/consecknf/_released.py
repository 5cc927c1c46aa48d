"""The private modules that pickles of release 0.1 name, as pointers to the public homes."""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

_HOMES = {
    "_classes": ("RotationClasses", "rotation_class", "rotation_classes"),
    "_cuts": ("Padded",),
    "_lattice": ("Bounds",),
    "_lifetime": ("Lifetime",),
    "_options": ("options",),
}


class ComponentLives:
    """What a stored `Lifetime` held in the place of its argument."""

    _single: Any
    _places: list[tuple[Any, list[int]]]

    def components(self) -> Any:
        if self._single is not None:
            return self._single
        by_place = {place: each for each, places in self._places for place in places}
        return [by_place[place] for place in range(len(by_place))]


class _Moved(ModuleType):
    def __getattr__(self, name: str) -> Any:
        package, _, module = self.__name__.rpartition(".")
        if name not in _HOMES[module]:
            raise AttributeError(name)
        return getattr(sys.modules[package], name)


def install(package: str) -> None:
    for module in _HOMES:
        sys.modules[f"{package}.{module}"] = _Moved(f"{package}.{module}")
    sys.modules[f"{package}._component_lives"] = sys.modules[__name__]
