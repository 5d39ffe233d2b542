"""The columns that stand for a categorical factor, by formulaic's contrasts."""

from typing import Any

import numpy as np

from .._data import Floats
from .._support import DataError
from .inputs import Levels, unknown_level
from .nodes import Factor
from .options import Options


def coding(factor: Factor, levels: Levels, reduced: bool) -> tuple[list[str], Floats]:
    """The columns' names, and their values by level. Reduced ones leave out the constant."""
    from formulaic.transforms import ContrastsRegistry

    chosen: tuple[str, Options] | None
    chosen = factor.node.value["contrasts"] if factor.node.op == "C" else None
    kind, options = chosen or ("treatment", Options())
    if "base" in options and options["base"] not in levels:
        raise unknown_level(factor.node.args[0].code, options["base"], levels)
    if reduced and len(levels) == 1:
        return [], np.empty((0, 1))
    try:
        contrasts: Any = getattr(ContrastsRegistry, kind)(**options)
        # The dense form is a frame, which would take tuples for a MultiIndex.
        sparse = contrasts.get_coding_matrix(list(levels), reduced, sparse=True)
        matrix = np.array(sparse.toarray().T, dtype=float, order="C")
        fields = contrasts.get_coding_column_names(list(levels), reduced)
    except (ValueError, TypeError, LookupError, ArithmeticError) as error:
        raise DataError(f"the contrasts of {factor.name} are not valid: {error}") from None
    if matrix.shape != (len(fields), len(levels)) or not np.isfinite(matrix).all():
        raise DataError(f"the contrasts of {factor.name} do not fit its {len(levels)} levels")
    form = contrasts.get_factor_format(levels, reduced)
    return [form.format(name=factor.name, field=x) for x in fields], matrix
