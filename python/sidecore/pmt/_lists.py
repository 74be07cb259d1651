"""Pairs, and the lists and dictionaries that are made of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from ._base import PMT_F, PMT_NIL, eq, equal, eqv, has_kind, held, own, pmt_base

__all__ = [
    "acons",
    "assoc",
    "assq",
    "assv",
    "caar",
    "cadddr",
    "caddr",
    "cadr",
    "car",
    "cdar",
    "cddr",
    "cdr",
    "cons",
    "dcons",
    "dict_add",
    "dict_delete",
    "dict_has_key",
    "dict_items",
    "dict_keys",
    "dict_ref",
    "dict_update",
    "dict_values",
    "is_dict",
    "is_pair",
    "list1",
    "list2",
    "list3",
    "list4",
    "list5",
    "list6",
    "list_add",
    "list_has",
    "list_rm",
    "make_dict",
    "member",
    "memq",
    "memv",
    "nth",
    "nthcdr",
    "reverse",
    "reverse_x",
    "set_car",
    "set_cdr",
    "subsetp",
]

_Same = Callable[[pmt_base, pmt_base], bool]


def is_pair(obj: pmt_base) -> bool:
    """Whether it has a ``car`` and a ``cdr``, as a dictionary that is not empty does too."""
    return has_kind(obj, "pair", "dict")


def cons(x: pmt_base, y: pmt_base) -> pmt_base:
    """The pair of ``x`` and ``y``."""
    return pmt_base("pair", [own(x), own(y)])


def car(pair: pmt_base) -> pmt_base:
    """A pair's first value."""
    return own(held(pair, "a pair", "pair", "dict")[0])


def cdr(pair: pmt_base) -> pmt_base:
    """A pair's second value: the rest of a list."""
    return own(held(pair, "a pair", "pair", "dict")[1])


def set_car(pair: pmt_base, value: pmt_base) -> None:
    """Replace a pair's first value."""
    held(pair, "a pair", "pair")[0] = own(value)


def set_cdr(pair: pmt_base, value: pmt_base) -> None:
    """Replace a pair's second value."""
    if any(cell is pair for cell in _cells(value)):
        raise ValueError("pmt: set_cdr would make a list with no end")
    held(pair, "a pair", "pair")[1] = own(value)


def _path(steps: str) -> Callable[[pmt_base], pmt_base]:
    def follow(pair: pmt_base) -> pmt_base:
        """``car`` for each a in its name and ``cdr`` for each d, from the right."""
        for step in reversed(steps):
            pair = car(pair) if step == "a" else cdr(pair)
        return pair

    return follow


caar, cadr, cdar, cddr, caddr, cadddr = map(_path, ["aa", "ad", "da", "dd", "add", "addd"])


def _cells(chain: pmt_base) -> Iterator[pmt_base]:
    chain = own(chain)
    while is_pair(chain):
        yield chain
        chain = cdr(chain)


def elements(chain: pmt_base) -> list[pmt_base]:
    """The values of a list."""
    cells = list(_cells(chain))
    held(cdr(cells[-1]) if cells else chain, "a list, which ends in (),", "nil")
    return [car(cell) for cell in cells]


def _chain(values: Iterable[pmt_base], kind: str = "pair") -> pmt_base:
    chain = PMT_NIL
    for value in reversed(list(values)):
        chain = pmt_base(kind, [own(value), chain])
    return chain


def list1(*values: pmt_base) -> pmt_base:
    """The list of ``values``."""
    return _chain(values)


list2 = list3 = list4 = list5 = list6 = list1


def list_add(list: pmt_base, item: pmt_base) -> pmt_base:
    """The list with ``item`` at its end."""
    return _chain([*elements(list), item])


def list_rm(list: pmt_base, item: pmt_base) -> pmt_base:
    """The list without the values that ``equal`` ``item``."""
    return _chain(value for value in elements(list) if not equal(value, item))


def list_has(list: pmt_base, item: pmt_base) -> bool:
    """Whether any value of the list is ``equal`` to ``item``."""
    return member(item, list) is not PMT_F


def reverse(list: pmt_base) -> pmt_base:
    """The list backwards."""
    return _chain(elements(list)[::-1])


reverse_x = reverse


def nthcdr(n: int, list: pmt_base) -> pmt_base:
    """The list without its first ``n`` values."""
    for _ in range(n):
        if has_kind(list, "nil"):
            break
        list = cdr(list)
    return own(list)


def nth(n: int, list: pmt_base) -> pmt_base:
    """A list's value number ``n``, or ``PMT_NIL``."""
    return next((car(cell) for cell in _cells(nthcdr(n, list))), PMT_NIL)


def _member(same: _Same) -> Callable[[pmt_base, pmt_base], pmt_base]:
    def find(obj: pmt_base, list: pmt_base) -> pmt_base:
        """The list from ``obj`` on, or ``PMT_F``."""
        return next((cell for cell in _cells(list) if same(obj, car(cell))), PMT_F)

    return find


def _assoc(same: _Same) -> Callable[[pmt_base, pmt_base], pmt_base]:
    def find(obj: pmt_base, alist: pmt_base) -> pmt_base:
        """The first pair in ``alist`` that starts with ``obj``, or ``PMT_F``."""
        entries = (car(cell) for cell in _cells(alist))
        return next((entry for entry in entries if is_pair(entry) and same(obj, car(entry))), PMT_F)

    return find


memq, memv, member = map(_member, [eq, eqv, equal])
assq, assv, assoc = map(_assoc, [eq, eqv, equal])


def subsetp(list1: pmt_base, list2: pmt_base) -> bool:
    """Whether every value of the first list is in the second."""
    return all(memv(value, list2) is not PMT_F for value in elements(list1))


def is_dict(obj: pmt_base) -> bool:
    """Whether it is a dictionary. ``PMT_NIL`` is the empty one."""
    return has_kind(obj, "dict", "nil")


def make_dict() -> pmt_base:
    """The empty dictionary."""
    return PMT_NIL


def dcons(x: pmt_base, y: pmt_base) -> pmt_base:
    """The dictionary ``y`` with the pair ``x`` in front."""
    held(x, "a pair", "pair")
    return pmt_base("dict", [own(x), dict_items(y)])


def acons(x: pmt_base, y: pmt_base, a: pmt_base) -> pmt_base:
    """``dcons(cons(x, y), a)``."""
    return dcons(cons(x, y), a)


def dict_add(dict: pmt_base, key: pmt_base, value: pmt_base) -> pmt_base:
    """A dictionary like ``dict``, with ``value`` under ``key``."""
    return acons(key, value, dict_delete(dict, key) if dict_has_key(dict, key) else dict)


def dict_delete(dict: pmt_base, key: pmt_base) -> pmt_base:
    """A dictionary like ``dict``, without ``key``."""
    return _chain((entry for entry in elements(dict) if not eqv(car(entry), key)), "dict")


def dict_has_key(dict: pmt_base, key: pmt_base) -> bool:
    """Whether it has ``key``."""
    return assv(key, dict) is not PMT_F


def dict_ref(dict: pmt_base, key: pmt_base, not_found: pmt_base) -> pmt_base:
    """The value under ``key``, or ``not_found``."""
    entry = assv(key, dict)
    return not_found if entry is PMT_F else cdr(entry)


def dict_items(dict: pmt_base) -> pmt_base:
    """The list of its pairs, the newest first."""
    held(dict, "a dictionary", "dict", "nil")
    return own(dict)


def dict_keys(dict: pmt_base) -> pmt_base:
    """The list of its keys."""
    return _chain(map(car, elements(dict_items(dict))))


def dict_values(dict: pmt_base) -> pmt_base:
    """The list of its values."""
    return _chain(map(cdr, elements(dict_items(dict))))


def dict_update(dict1: pmt_base, dict2: pmt_base) -> pmt_base:
    """``dict1`` with all of ``dict2`` added."""
    for entry in elements(dict_items(dict2)):
        dict1 = dict_add(dict1, car(entry), cdr(entry))
    return dict1
