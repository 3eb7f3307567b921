"""A Q or an M⁻¹ that is a function. It is only ever applied, and its round-off is measured."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from cgref.support.errors import InputError

Floats = NDArray[np.floating]
Function = Callable[[Floats], Floats]

_PROBES = 8  # of random signs, which give the length of each row to about a quarter
_UNIT = 2.0**-53
_UNSYMMETRIC = 1e-4  # more than a function that works in float32 can be


class BlackBox:
    """A symmetric linear map, which stands where a sparse matrix would."""

    def __init__(self, name: str, n: int, function: Function) -> None:
        self.name, self.shape, self.function = name, (n, n), function
        signs = np.random.RandomState(0).choice([-1.0, 1.0], (n, _PROBES))
        images = self @ signs
        if not np.all(np.isfinite(images)):
            raise InputError(f"{name} gives numbers that are not finite; mend the function")
        products = signs.T @ images
        if np.any(products.diagonal() < 0):
            raise InputError(f"{name} is not positive definite: v'Av < 0; check its sign")
        size = np.linalg.norm(images) or 1.0
        asymmetry = np.abs(products - products.T).max() / size
        # A factor of 3 changes every rounding, and nothing else.
        roughness = np.linalg.norm(self @ (3 * signs) / 3 - images) / size
        if max(asymmetry, roughness) > _UNSYMMETRIC:
            raise InputError(
                f"{name} is not symmetric and linear; cgref.watch shows by how much, on one solve"
            )
        self.row_lengths = np.sqrt(np.mean(images**2, axis=1))
        self._roundings = max(1.0, roughness / _UNIT, asymmetry / _UNIT)

    def __matmul__(self, vectors: Floats) -> Floats:
        """The image of a vector or of each column, in their own type."""
        if vectors.ndim > 1:
            return np.column_stack([self @ column for column in vectors.T])
        image = np.ravel(self.function(vectors.astype(float)))
        if len(image) != len(vectors):
            raise InputError(
                f"{self.name} makes {len(image)} entries of {len(vectors)}; mend the function"
            )
        return image.astype(np.result_type(vectors, np.float32))

    def exposure(self, sizes: Floats) -> Floats:
        """What stands for |A| times these columns: the error of a product, in roundings."""
        spread = sizes + np.sqrt(np.mean(sizes**2, axis=0))  # any entry may reach any row
        return np.asarray(self._roundings * self.row_lengths[:, None] * spread)

    def __getstate__(self) -> dict[str, object]:
        """All but the function, which may not pickle. A child process has its own copy."""
        return {name: value for name, value in vars(self).items() if name != "function"}
