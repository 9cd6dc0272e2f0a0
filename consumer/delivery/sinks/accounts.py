"""What the routes that use one account of a service have in common."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast
from weakref import WeakValueDictionary

from consumer import machine

_T = TypeVar("_T")

_shared: WeakValueDictionary[Hashable, object] = WeakValueDictionary()


def shared(kind: Callable[..., _T], account: Hashable, *arguments: object) -> _T:
    """The one of that kind for this account. It lasts as long as a sink holds it."""
    return cast(_T, _shared.setdefault((machine.current(), kind, account), kind(*arguments)))
