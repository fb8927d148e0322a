"""The examples, and the code in the docs."""

import doctest
import re
from pathlib import Path

import american_put
import fit_parameters
import learn_friction
import lyapunov
import market_equilibrium
import numpy as np
import obstacle_problem
import pytest
import quantum_state
import sphere_pile
from numpy.testing import assert_allclose

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block that needs one of these stands by itself, so that its page is run without them too.
OPTIONAL = re.compile(r"import (casadi|jax)\b")


def blocks(text):
    return re.findall(r"```pycon\n(.*?)```", text, re.DOTALL)


def failures(code, page):
    examples = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
    return doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    assert "```python" not in text, "write examples as pycon blocks, which are run"
    code = "\n".join(block for block in blocks(text) if not OPTIONAL.search(block))
    if "import torch" in code:
        pytest.importorskip("torch", reason="this page needs PyTorch, from the [torch] extra")
    assert failures(code, page) == 0
    for target in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("package", ["casadi", "jax"])
def test_jacobians_from_other_packages(package):
    pytest.importorskip(package, reason=f"this example needs {package}")
    page = ROOT / "docs" / "jacobians.md"
    (code,) = (block for block in blocks(page.read_text("utf-8")) if f"import {package}" in block)
    assert failures(code, page) == 0


def test_american_put():
    assert american_put.finite_difference_price() == pytest.approx(
        american_put.tree_price(), abs=5e-3
    )


def test_obstacle():
    assert obstacle_problem.string()[2] == pytest.approx(1 - np.sqrt(0.75), abs=1e-3)


def test_market():
    assert_allclose(market_equilibrium.equilibrium(), [[25, 27.5, 0], [12.5, 0, 0]], atol=1e-10)


def test_fit():
    assert_allclose(fit_parameters.fit(), fit_parameters.TRUTH, rtol=1e-3)


@pytest.mark.parametrize("guess", [0.05, 1.5], ids=["too slippery", "stuck"])
def test_learning_friction(guess):
    assert learn_friction.learn(guess) == pytest.approx(learn_friction.TRUTH, abs=1e-6)


def test_lyapunov():
    X, A = lyapunov.solve().x, lyapunov.A
    assert_allclose(X @ (A @ X + X @ A.T + lyapunov.Q), 0, atol=1e-9)
    assert np.linalg.eigvalsh(X)[-1] > 0.1


def test_quantum_states():
    energies = np.linalg.eigvalsh(quantum_state.HAMILTONIAN)
    assert quantum_state.ground_state()[1] == pytest.approx(energies[0])
    states = ((np.eye(2) + spin) / 2 for spin in (quantum_state.Y, quantum_state.Z))
    assert quantum_state.best_guess(*states) == pytest.approx((1 + np.sqrt(0.5)) / 2)  # Helstrom


def test_a_settled_pile_rests_on_the_floor(tmp_path):
    pile = sphere_pile.stacked_pile(2, 1)
    pile.velocities[:] = 0
    pairs, forces = sphere_pile.simulate(pile, 15)
    assert forces[pairs[:, 1] == -1].sum() == pytest.approx(9.81 * pile.masses.sum(), rel=1e-4)
    sphere_pile.draw(pile, pairs, forces, tmp_path / "chains.png")
    assert (tmp_path / "chains.png").stat().st_size > 1000
