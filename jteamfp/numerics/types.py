"""Names for the types of arrays and numbers, which may be NumPy's or JAX's."""

from typing import Any, TypeAlias

import jax
import numpy as np

# An array is NumPy's while its values are known, which keeps their float64. Under a trace it is
# JAX's.
AnyArray: TypeAlias = np.ndarray | jax.Array
# One real number: Python's, NumPy's or a traced one.
Real: TypeAlias = float | np.floating | np.ndarray | jax.Array
# A whole number, or an array of them, traced or not.
Integer: TypeAlias = int | np.integer | np.ndarray | jax.Array

# What `json.loads` returns and `json.dumps` takes. The type checker doesn't check it: a document's
# shape is known only once it has been read, so the code that reads one must check each entry.
Json: TypeAlias = Any
