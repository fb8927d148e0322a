"""The PyTorch function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import EVERY_CONE

import conelcp
from conelcp import Free, InputError, Nonneg, NotDifferentiableError, SecondOrder, Solver, Zero
from testbed.problems.generators import monotone_matrix, solvable

torch = pytest.importorskip("torch", reason="conelcp.torch needs PyTorch, from the [torch] extra")
solve = conelcp.torch.solve


def leaves(*arrays):
    return [torch.tensor(np.array(a, float), requires_grad=True) for a in arrays]


def boxes(random, k, n):
    M = [monotone_matrix(random, n) + np.eye(n) for _ in range(k)]
    lower, upper = random.uniform(0.1, 0.6, (2, k, n))
    return np.array(M), 1.5 * random.standard_normal((k, n)), -lower, upper


def in_box(M, q, lower, upper, **options):
    return solve(M, q, lower=lower, upper=upper, **options)


@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_gradcheck_on_every_cone(cone, random):
    cones = [Free(1), cone, Zero(1), Nonneg(1)]
    M, q = zip(*(solvable(random, cones)[:2] for _ in range(2)), strict=True)
    # The full check solves twice for each entry of M.
    assert torch.autograd.gradcheck(
        lambda M, q: solve(M, q, cones), leaves(M, q), fast_mode=cone.size > 4
    )


@pytest.mark.parametrize("shared", [(), (0,), (1,), (0, 1), (2, 3), (0, 1, 2, 3)], ids=str)
def test_gradcheck_on_boxes_with_shared_arguments(shared, random):
    data = leaves(*(a[0] if i in shared else a for i, a in enumerate(boxes(random, 3, 4))))
    assert in_box(*data).shape == ((4,) if len(shared) == 4 else (3, 4))
    assert torch.autograd.gradcheck(in_box, data)


def test_gradcheck_with_one_number_for_a_bound(random):
    M, q, *_ = boxes(random, 3, 4)
    assert torch.autograd.gradcheck(lambda *a: in_box(*a, None), leaves(M, q, -0.1))
    assert torch.autograd.gradcheck(lambda u: in_box(M, q, -1e30, u), leaves(0.1))


@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_each_member_has_its_own_solvers_gradients(smoothing, random):
    M, q, lower, upper = boxes(random, 330, 30)  # more than one chunk
    lower[:, 0], upper[:, 1], upper[:, 2] = -np.inf, np.inf, lower[:, 2]
    q[3], lower[3], upper[3] = ((smoothing or 1e-9) * a[3] for a in (q, lower, upper))
    units = 10.0 ** random.integers(-5, 5, 30)
    M[7], q[7] = M[7] * np.outer(units, units), q[7] * units
    lower[7], upper[7] = lower[7] / units, upper[7] / units
    data, weights = leaves(M, q, lower, upper), random.standard_normal(q.shape)
    x = in_box(*data, smoothing=smoothing)
    x.backward(torch.tensor(weights))
    for k in (0, 3, 7, 329):
        solver = Solver(M[k], q[k], lower=lower[k], upper=upper[k])
        assert_allclose(x[k].detach(), solver.solve().x)
        derivative = solver.derivative(smoothing=smoothing)
        expected = *derivative.reverse(weights[k]), *derivative.reverse_bounds(weights[k])
        for tensor, gradient in zip(data, expected, strict=True):
            assert_allclose(tensor.grad[k], gradient, atol=1e-6 * np.abs(gradient).max())


def test_an_unsolved_member_is_named():
    with pytest.raises(NotDifferentiableError, match="member 2 is not solved"):
        solve(torch.zeros(1, 1), torch.tensor([[1.0], [2], [-1]]))
    with pytest.raises(InputError, match=r"member 1 .* NaN"):
        solve(torch.eye(1), torch.tensor([[1.0], [np.nan]]))


@pytest.mark.parametrize("cones", [None, [SecondOrder(2)]], ids=str)
def test_a_member_at_a_kink_gets_a_generalised_derivative(cones):
    (q,) = leaves([[-2, 1], [-3, 1], [0, 0], [-4, 1]])
    gradient = torch.autograd.grad(solve(np.eye(2), q, cones).sum(), q)[0]
    assert_allclose(gradient[2], -0.5)  # between the slopes 0 and −1 on the two sides
    x = solve(np.eye(2), q, cones, smoothing=1e-4)
    assert_allclose(x[2].detach(), 0, atol=1e-12)
    assert_allclose(torch.autograd.grad(x.sum(), q)[0][2], -0.5)


def test_a_member_with_many_solutions_is_named():
    (q,) = leaves([[-1, -1], [-1, -1]])
    with pytest.raises(NotDifferentiableError, match=r"member 1: .*not unique"):
        solve([np.eye(2), np.ones((2, 2))], q, [Free(2)])[:, 0].sum().backward()


def test_types_and_inputs_are_kept():
    M, q = torch.eye(2), torch.tensor([[-1.0, -3], [2, 2]], requires_grad=True)
    x = solve(M, q.T)
    x.sum().backward()
    assert x.dtype == q.grad.dtype == torch.float32
    assert x.tolist() == [[1, 0], [3, 0]] and q.grad.tolist() == [[-1, -1], [0, 0]]
    assert M.tolist() == [[1, 0], [0, 1]] and q.tolist() == [[-1, -3], [2, 2]]
    assert solve(M.double(), q).dtype == solve([[1]], [-1]).dtype == torch.float64


@pytest.mark.parametrize("shape", [(0, 2), (2, 0)])
def test_empty(shape):
    M, q = leaves(np.eye(shape[1]), np.ones(shape))
    solve(M, q).sum().backward()
    assert q.grad.shape == shape and not M.grad.any()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"M": np.eye(3)}, "M has shape"),
        ({"M": np.ones((4, 2, 2))}, "M has 4, q has 3"),
        ({"M": torch.eye(2).to_sparse()}, "sparse"),
        ({"M": torch.eye(2) * 1j}, "complex"),
        ({"q": 1.0}, "q must have shape"),
        ({"q": None}, "q must hold numbers"),
        ({"lower": [0, 0, 0]}, "lower has shape"),
        ({"lower": 0, "cones": [Nonneg(2)]}, "not both"),
        ({"cones": [Nonneg(3)]}, "cones add up"),
        ({"smoothing": -1}, "smoothing"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_input(changes, words):
    with pytest.raises(InputError, match=words):
        solve(**{"M": torch.eye(2), "q": torch.ones(3, 2), **changes})


@pytest.mark.parametrize("cone", [Nonneg(3), SecondOrder(3)], ids=str)
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_gradient_that_is_not_finite_stays_in_its_member(cone, bad):
    (q,), (alone,) = leaves([[-4, -3, -1], [-5, -4, 6]]), leaves([-5, -4, 6])
    solve(np.eye(3), q, [cone]).backward(torch.tensor([[bad, 1, 1], [1, 1, 1]]).double())
    solve(np.eye(3), alone, [cone]).sum().backward()
    assert q.grad[0].isnan().all() and alone.grad.any()
    assert_allclose(q.grad[1], alone.grad)


def test_differentiating_the_backward_pass_is_refused():
    M, (q,) = np.array([[2.0, 1], [1, 2]]), leaves([-4, -3])
    with pytest.raises(RuntimeError, match="only first derivatives"):
        torch.autograd.functional.jvp(lambda q: solve(M, q), q, torch.ones_like(q))
    with pytest.raises(RuntimeError, match="only first derivatives"):
        torch.autograd.functional.hessian(lambda q: solve(M, q).square().sum(), q)
    (first,) = torch.autograd.grad(solve(M, q).sum(), q, create_graph=True)
    assert_allclose(first.detach(), -1 / 3)


def programs(random, batch, cone):
    """Strictly convex, and strictly feasible at x = 0."""
    root, A = random.standard_normal((*batch, 4, 4)), random.standard_normal((*batch, cone.size, 4))
    z = random.standard_normal(cone.size)
    b = np.broadcast_to(2 * cone.project(z) - z, (*batch, cone.size))
    return root @ root.swapaxes(-1, -2) + np.eye(4), 5 * random.standard_normal((*batch, 4)), A, b


@pytest.mark.parametrize("cone", EVERY_CONE, ids=str)
def test_gradcheck_of_programs(cone, random):
    data = programs(random, (2,), cone)
    x = conelcp.torch.solve_conic(*data, [cone])
    assert_allclose(x[1], conelcp.solve_conic(*(part[1] for part in data), [cone]).x, atol=1e-9)
    assert torch.autograd.gradcheck(
        lambda *parts: conelcp.torch.solve_conic(*parts, [cone]), leaves(*data), fast_mode=True
    )


def test_batch_axes_broadcast(random):
    P, c, A, b = programs(random, (2, 3), Nonneg(5))
    data = leaves(P[:, :1], c, A[0], b[0, 0])
    x = conelcp.torch.solve_conic(*data, Nonneg(5))
    alone = conelcp.solve_conic(P[1, 0], c[1, 2], A[0, 2], b[0, 0], [Nonneg(5)]).x
    assert x.shape == (2, 3, 4)
    assert_allclose(x[1, 2].detach(), alone, atol=1e-9)
    assert torch.autograd.gradcheck(lambda *a: conelcp.torch.solve_conic(*a, Nonneg(5)), data)
    assert torch.autograd.gradcheck(solve, leaves(P[:, :1], c[0]))


def test_a_layer_whose_multipliers_are_not_unique(random):
    """The two largest of five, with the sum given twice and one row that has no limit."""
    A = np.vstack([np.ones((3, 5)), np.eye(5), -np.eye(5)])
    b, cones = np.r_[2, 2, np.inf, np.ones(5), np.zeros(5)], [Zero(2), Nonneg(11)]
    (scores,), weights = (
        leaves(3 * random.standard_normal((200, 5))),
        random.standard_normal((200, 5)),
    )
    x = conelcp.torch.solve_conic(np.eye(5), -scores, A, b, cones)
    x.backward(torch.tensor(weights))
    inside = ((x > 1e-9) & (x < 1 - 1e-9)).numpy()
    means = (weights * inside).sum(1) / inside.sum(1).clip(1)
    assert 20 < (~inside.any(1)).sum() < 180
    assert_allclose(scores.grad, inside * (weights - means[:, None]), atol=1e-8)


def test_programs_that_are_refused():
    with pytest.raises(NotDifferentiableError, match=r"member 1 is not solved.*[Uu]nbounded"):
        conelcp.torch.solve_conic(None, [[1], [-1]], [[-1]], [0], Nonneg(1))
    with pytest.raises(InputError, match="not positive semidefinite"):
        conelcp.torch.solve_conic([[-1]], [1], [[-1]], [0], Nonneg(1))
    with pytest.raises(InputError, match="A has shape"):
        conelcp.torch.solve_conic(None, [1], [[1, 2]], [0], Nonneg(1))
    assert conelcp.torch.solve_conic([[2]], [-1], None, None, None).item() == pytest.approx(0.5)


@pytest.mark.parametrize("smoothing", [0, 1e-3])
def test_a_huge_gradient_leaves_the_other_members_alone(smoothing):
    M, rows = np.ones((2, 2)), [[-1, -1], [-2, -2]]
    (q,), weights = leaves(rows), torch.tensor([[1e30, 1e30], [1, 1]], dtype=torch.double)
    solve(M, q, smoothing=smoothing).backward(weights)
    assert q.grad[1].sum() == pytest.approx(-1, abs=1e-3)


def test_the_compiler_sees_one_operation(random):
    graphs = []

    def backend(graph, examples):
        graphs.append(graph)
        return graph

    def loss(P, c, A, b):
        x = conelcp.torch.solve_conic(P, c, A, b, [SecondOrder(3)], tol=1e-9)
        return solve(P, x, lower=-0.1).square().sum()

    data = leaves(*programs(random, (2,), SecondOrder(3)))
    expected = torch.autograd.grad(loss(*data), data)
    for name in (backend, "aot_eager"):
        found = torch.autograd.grad(torch.compile(loss, backend=name, fullgraph=True)(*data), data)
        for ours, theirs in zip(found, expected, strict=True):
            assert_allclose(ours, theirs, atol=1e-10)
    assert len(graphs) == 1


def test_forward_mode_is_refused():
    q = torch.tensor([-4.0, -3])
    with pytest.raises(RuntimeError):
        torch.func.jvp(lambda q: solve(np.eye(2), q), (q,), (q,))
    with torch.autograd.forward_ad.dual_level(), pytest.raises(RuntimeError):
        solve(np.eye(2), torch.autograd.forward_ad.make_dual(q, q))
