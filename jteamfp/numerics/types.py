"""Names for what arrays and trees hold, where the type checker can't follow NumPy and JAX at once."""

from typing import Any, TypeAlias

import jax
import numpy as np

Numbers: TypeAlias = Any  # an array: NumPy's while its values are known, and JAX's under a trace
Scalar: TypeAlias = Any  # one number: Python's, NumPy's or a traced one
Index: TypeAlias = Any  # a whole number or an array of them, traced or not
Tree: TypeAlias = Any  # a pytree of arrays
Json: TypeAlias = Any  # what `json.dumps` takes
Unchecked: TypeAlias = Any  # whatever a user passed, before its check

# An array is NumPy's while its values are known, which keeps their float64, and JAX's under a trace.
AnyArray: TypeAlias = np.ndarray | jax.Array
# One real number: Python's, NumPy's or a traced one.
Real: TypeAlias = float | np.floating | np.ndarray | jax.Array
# A whole number, or an array of them, traced or not.
Integer: TypeAlias = int | np.integer | np.ndarray | jax.Array
