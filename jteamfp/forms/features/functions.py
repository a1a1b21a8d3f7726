"""Reading a game's functions, with errors that name them; and what stands for them in a file."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.features.readings import Reading, VectorFunction, read
from jteamfp.numerics.indexing import strides

# What JAX raises when a function needs the values of its arguments.
UNTRACEABLE = (jax.errors.JAXTypeError, jax.errors.JAXIndexError)
HOW_TO_TRACE = (
    "write it with jax.numpy: jnp.where in place of `if`, and jnp.asarray(table)[actions] to look "
    "actions up in a NumPy table"
)
_SHOWN = 60  # actions of one team that a message lists


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A function of a team's actions that a file held as a table, `[joint action, feature]`."""

    name: str
    actions: tuple[int, ...]
    table: np.ndarray

    def __call__(self, choices: Array) -> Array:
        joint_action = (choices * np.array(strides(self.actions), np.int32)).sum()
        return jnp.asarray(self.table, jnp.float32)[joint_action]


class NotKeptError(ValueError):
    """A function is needed, and a file has kept only its description."""


@dataclass(frozen=True, eq=False)
class Described:
    """A function of which a file held only a description. It can't be called."""

    name: str

    def __call__(self, vector: Array) -> Array:
        raise NotKeptError(
            f"the game's function {self.name!r:.60} was stored only as a description; build the "
            "game again from its code, as with jt.recipe(result, game=game)"
        )


def name_of(function: object) -> str:
    """Return the name under which a function is described."""
    while isinstance(function, functools.partial):
        function = function.func
    name = getattr(function, "name", None)
    if isinstance(name, str):
        return name
    return getattr(function, "__name__", type(function).__name__)


def listed_actions(choices: np.ndarray) -> str:
    """Return one team's actions as text for a message."""
    actions = [str(action) for action in choices[:_SHOWN].tolist()]
    if len(choices) > _SHOWN:
        actions.append("...")
    return f"[{', '.join(actions)}]"


def first_line(error: Exception) -> str:
    """Return an error's type and the start of its message."""
    line, _, _ = str(error).strip().partition("\n")
    return f"{type(error).__name__}: {line:.200}"


def read_features(function: VectorFunction, team: int, agents: int) -> Reading:
    """Return a team's function of features as it is now. It must give a vector of real numbers."""
    what = f"features[{team}]"
    argument = jax.ShapeDtypeStruct((agents,), np.int32)
    reading = _read(function, argument, what, f"a vector of {agents} agents' actions")
    result = reading.operations.result
    if result.ndim != 1 or result.size == 0 or jnp.issubdtype(result.dtype, jnp.complexfloating):
        raise ValueError(
            f"{what} returned {result.dtype} of shape {result.shape} at the actions "
            f"{listed_actions(np.zeros(agents, int))}; return a vector of real numbers, with "
            ".reshape(-1) if need be"
        )
    return reading


def read_best_response(function: VectorFunction, team: int, agents: int, width: int) -> Reading:
    """Return a team's function of best responses as it is now. It must give each agent's action."""
    what = f"best_responses[{team}]"
    argument = jax.ShapeDtypeStruct((width,), np.float32)
    reading = _read(function, argument, what, f"a vector of {width} prices")
    result = reading.operations.result
    if result.shape != (agents,) or not jnp.issubdtype(result.dtype, jnp.integer):
        raise ValueError(
            f"{what} returned {result.dtype} of shape {result.shape}; return a vector of integers, "
            f"with an action for each of the team's {agents} agents"
        )
    return reading


def _read(
    function: VectorFunction, argument: jax.ShapeDtypeStruct, what: str, given: str
) -> Reading:
    try:
        return read(function, argument)
    except NotKeptError:
        raise
    except UNTRACEABLE as error:
        raise ValueError(f"JAX can't trace {what} ({first_line(error)}); {HOW_TO_TRACE}") from error
    except Exception as error:
        raise ValueError(
            f"{what} failed when JAX traced it ({first_line(error)}); it must be a JAX function of "
            f"{given}"
        ) from error
