"""Pictures of a solve. Needs Matplotlib, which the `plot` extra installs.

Each function draws on the axes it is given, or on a new figure, and returns the figure.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from conelcp._api.results import Outcome
from conelcp._base.records import Iteration
from conelcp._base.types import Vector
from conelcp._cones.base import Cone, Layout, Nonneg
from conelcp._cones.pair import Pair
from conelcp._cones.product import Product
from conelcp._problems.inputs import as_cones

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need Matplotlib: install conelcp with its [plot] extra") from error

__all__ = ["Spectra", "convergence", "neighbourhood", "overview", "steps"]

# More eigenvalues than this are thinned to as many quantiles, the extremes included.
_MOST_EIGENVALUES = 200
_PANEL_SIZE = (4.6, 3.8)


class Spectra:
    """A callback for `solve` that keeps each interior iterate's eigenvalues of Q(x^½)s over μ.

    Give it the problem's cones, and the τ and β of the neighbourhood to draw.
    """

    def __init__(
        self, cones: Iterable[Cone] | None = None, tau: float = 0.25, beta: float = 0.5
    ) -> None:
        self.tau, self.beta = tau, beta
        self.eigenvalues: dict[int, Vector] = {}
        self._cones, self._count = cones, 0
        self._product: Product | None = None

    def __call__(self, record: Iteration, x: Vector, s: Vector) -> None:
        if self._product is None:
            cones = [Nonneg(x.size)] if self._cones is None else as_cones(self._cones, x.size, "x")
            self._product = Product(Layout.of(cones))
        self._count += 1
        products = self._product.trial(Pair(x, s, x, s)) if record.mu > 0 else None
        if products is not None and products.size:
            levels = np.linspace(0, 1, min(products.size, _MOST_EIGENVALUES))
            self.eigenvalues[self._count] = np.quantile(products / products.mean(), levels)


def _panel(ax: Axes | None, title: str) -> Any:
    if ax is None:
        ax = Figure(_PANEL_SIZE, layout="constrained").subplots()
    ax.set(title=title, xlabel="iteration")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.grid(alpha=0.25)
    return ax


def _series(result: Outcome, field: str) -> tuple[Vector, Vector]:
    values = np.array([getattr(record, field) for record in result.history], float)
    return np.arange(1.0, values.size + 1), values


def convergence(result: Outcome, ax: Axes | None = None) -> Figure:
    """μ and ‖s − Mx − q‖ by iteration, with a line wherever another method takes over."""
    axes = _panel(ax, "Convergence")
    for field, label in (("mu", "μ"), ("residual", "‖s − Mx − q‖")):
        count, values = _series(result, field)
        axes.plot(count, np.where(values > 0, values, np.nan), ".-", label=label)
    if any(record.mu > 0 or record.residual > 0 for record in result.history):
        axes.set_yscale("log")
    methods = [record.method for record in result.history]
    for method in dict.fromkeys(methods):
        if first := methods.index(method):
            axes.axvline(first + 0.5, color="0.6", linewidth=0.8)
            style = {"rotation": 90, "va": "top", "color": "0.4", "parse_math": False}
            axes.text(first + 0.6, 0.98, method, transform=axes.get_xaxis_transform(), **style)
    axes.legend(loc="lower left")
    return axes.figure


def steps(result: Outcome, ax: Axes | None = None) -> Figure:
    """The step α and, for the paper's method, δ."""
    axes = _panel(ax, "Steps")
    for field, label in (("alpha", "α"), ("delta", "δ")):
        count, values = _series(result, field)
        if field == "alpha" or np.isfinite(values).any():
            axes.plot(count, values, ".-", label=label)
    axes.set_ylim(0, 1.05)
    axes.legend(loc="best")
    return axes.figure


def neighbourhood(spectra: Spectra, ax: Axes | None = None) -> Figure:
    """The scaled iterates' eigenvalues. N(τ, β) lets a few fall below τ, none below (1 − β)τ."""
    axes = _panel(ax, "Eigenvalues of x̃ ∘ s̃, over μ")
    for count, values in spectra.eigenvalues.items():
        axes.plot(
            np.full(values.size, count), values, ".", markersize=3, color="C0", alpha=0.6, zorder=3
        )
    axes.axhline(spectra.tau, color="C1", linestyle="--", label="τ")
    axes.axhline((1 - spectra.beta) * spectra.tau, color="C3", label="(1 − β)τ")
    axes.set_yscale("log")
    axes.set_ylim(bottom=axes.get_ylim()[0] / 2)
    axes.legend(loc="lower right", ncols=2)
    return axes.figure


def overview(result: Outcome, spectra: Spectra | None = None, title: str = "") -> Figure:
    """`convergence`, `steps` and, given spectra, `neighbourhood`, side by side."""
    count = 2 if spectra is None else 3
    figure = Figure((_PANEL_SIZE[0] * count, _PANEL_SIZE[1]), layout="constrained")
    panels = figure.subplots(1, count)
    convergence(result, panels[0])
    steps(result, panels[1])
    if spectra is not None:
        neighbourhood(spectra, panels[2])
    outcome = f"{result.status} in {result.iterations} iterations"
    figure.suptitle(f"{title}: {outcome}" if title else outcome, parse_math=False)
    return figure
