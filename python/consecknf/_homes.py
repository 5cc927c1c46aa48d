"""Pickles name things by their public home, so that private modules are free to move."""

from __future__ import annotations

from typing import Any


class _PublicHome(str):
    """The package's name, which as a key of ``sys.modules`` finds the module with the source.

    That is where `inspect` and `typing` look for a class, while `pickle` stores the text.
    """

    source: str

    def __hash__(self) -> int:
        return hash(self.source)

    def __eq__(self, other: object) -> bool:
        return other in (self.source, str(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def publish(thing: Any) -> None:
    home: str = __package__
    if isinstance(thing, type) and thing.__module__ != home:
        home = _PublicHome(home)
        home.source = thing.__module__
    # Python forgets this line when a class changes its module.
    line = getattr(thing, "__firstlineno__", None)
    thing.__module__ = home
    if line:
        thing.__firstlineno__ = line
