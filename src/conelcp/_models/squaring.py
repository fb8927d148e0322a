"""Finds the equations of a model and the variables left for them, or says why it is not square."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from conelcp._api.diagnosis import listed
from conelcp._base.errors import InputError
from conelcp._base.precision import ROUNDING
from conelcp._base.types import Indices, Mask, Vector
from conelcp._models.model import UNPAIRED, Model
from conelcp._state.budget import DEFAULT_TOL


def unpaired(
    model: Model, pattern: scipy.sparse.csr_array, values: Vector
) -> tuple[Indices, Indices]:
    """The equations and as many variables.

    A constraint on fixed variables alone is left out if it holds, and so is a variable that is in
    no row. `pattern` says which variables each row has, and `values` are the rows at the start.
    """
    names, is_paired = model.variable_names, model.partners != UNPAIRED
    _require_room(model)
    uses = np.bincount(model.partners[is_paired], minlength=len(names))
    if (repeated := np.flatnonzero(uses > 1)).size:
        raise InputError(
            f"the model is not square: {names[repeated[0]]} is complementary to several rows"
        )
    moves = model.lower < model.upper
    is_settled = ~is_paired & (pattern @ moves.astype(float) == 0)
    is_equation = ~is_paired & (model.row_lower == model.row_upper)
    if (inequalities := np.flatnonzero(~(is_paired | is_settled | is_equation))).size:
        raise InputError(
            f"the model is not square: {model.row_names[inequalities[0]]} is an inequality that is "
            "complementary to no variable"
        )
    _require_met(model, is_settled, values)
    # The row of a fixed variable need not hold, so it determines nothing.
    is_used = pattern.T @ (model.pair_lower < model.pair_upper).astype(float) > 0
    equations, is_free = np.flatnonzero(is_equation & ~is_settled), (uses == 0) & moves
    # Redundant equations may have been given unused variables, to make the counts agree.
    for free in map(np.flatnonzero, (is_free & is_used, is_free)):
        if free.size == equations.size:
            return equations, free
    raise InputError(
        f"the model is not square: it has {_counted(model.row_names, equations, 'equation')} "
        f"for {_counted(names, np.flatnonzero(is_free & is_used), 'unpaired variable')}"
    )


def _require_room(model: Model) -> None:
    empty = (model.lower > model.upper) | (model.lower == np.inf) | (model.upper == -np.inf)
    if empty.any():
        i = int(empty.argmax())
        raise InputError(
            f"the bounds of {model.variable_names[i]} leave no room: "
            f"{model.lower[i]:g} to {model.upper[i]:g}"
        )


def _require_met(model: Model, is_settled: Mask, values: Vector) -> None:
    misses = np.abs(values - values.clip(model.row_lower, model.row_upper))
    is_met = misses <= DEFAULT_TOL + ROUNDING * np.abs(model.constants)
    if (unmet := np.flatnonzero(is_settled & ~is_met)).size:
        raise InputError(
            f"{model.row_names[unmet[0]]} cannot hold: it has no variable that is not fixed, and "
            f"misses by {misses[unmet[0]]:.3g}"
        )


def _counted(names: Sequence[str], indices: Indices, noun: str) -> str:
    counted = f"{indices.size} {noun}{'' if indices.size == 1 else 's'}"
    shown = listed((names[i] for i in indices), indices.size)
    return f"{counted} ({shown})" if shown else counted
