"""Making the learners that reach a worker fit for its compiled programs."""

import dataclasses
import threading
from collections import OrderedDict

import jax
from jax.tree_util import PyTreeDef

from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import fields_of

_REMEMBERED = 64  # parts of sweeps; as many as there are compiled programs kept

_structures: OrderedDict[str, PyTreeDef] = OrderedDict()
_lock = threading.Lock()


def as_seen_before(token: str, learners: Learners) -> Learners:
    """Return the learners, in the structure that they had in the first task here with this token.

    Unpickling makes a new function of a schedule each time, which would compile anew.
    """
    with _lock:
        if token not in _structures:
            _register_dataclasses(learners)
            _structures[token] = jax.tree.structure(learners)
            if len(_structures) > _REMEMBERED:
                _structures.popitem(last=False)
        return _structures[token].unflatten(jax.tree.leaves(learners))


def _register_dataclasses(node: object) -> None:
    """Make pytrees again of a user's dataclasses that were pickled by value, as a script's are."""
    for leaf in jax.tree.leaves(node):
        # The class may have been registered since the leaves were listed, for an earlier leaf.
        if not dataclasses.is_dataclass(leaf) or not jax.tree_util.all_leaves([leaf]):
            continue
        data_fields = []
        static_fields = []
        for name in fields_of(leaf):
            if _holds_data(getattr(leaf, name)):
                data_fields.append(name)
            else:
                static_fields.append(name)
        jax.tree_util.register_dataclass(type(leaf), data_fields, static_fields)
        _register_dataclasses(leaf)


def _holds_data(value: object) -> bool:
    """Return whether a field was data where it was sent from, where such fields became arrays."""
    for leaf in jax.tree.leaves(value):
        if not hasattr(leaf, "shape") and not dataclasses.is_dataclass(leaf):
            return False
    return True
