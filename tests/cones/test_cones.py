"""One suite of Jordan-algebra identities, run on every cone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import EVERY_CONE, Algebra

from conelcp import PSD, Albert, Free, HermitianPSD, InputError, Nonneg, QuaternionPSD, Zero
from conelcp._cones.base import Layout
from conelcp._cones.hypercomplex import multiply
from conelcp._cones.pair import Pair
from conelcp._cones.product import Product


def close(a, b):
    assert_allclose(a, b, atol=1e-9 * (1 + np.abs(b).max()))


@pytest.fixture(scope="module", params=[[cone] * 2 for cone in EVERY_CONE] + [EVERY_CONE], ids=str)
def pair(request):
    return Product(Layout.of(request.param)), Algebra(request.param)


def interior(cones, random):
    z = random.standard_normal(cones.n)
    return cones.multiply(z, z) + 0.3 * cones.identity


def test_axioms(pair, random):
    cones, slow = pair
    times = cones.multiply
    x, y, z = random.standard_normal((3, cones.n))
    close(times(x, y), slow.L(x) @ y)
    close(times(x, y), times(y, x))
    close(times(x, times(times(x, x), y)), times(times(x, x), times(x, y)))
    close(times(x, y) @ z, y @ times(x, z))
    close(times(cones.identity, x), x)
    assert cones.rank == slow.rank


def test_eigenvalues_give_the_traces_of_powers(pair, random):
    cones, _ = pair
    for x in (random.standard_normal(cones.n), 2 * cones.identity, np.zeros(cones.n)):
        power = cones.identity
        for k in range(1, 5):
            power = cones.multiply(power, x)
            close((cones.eigenvalues(x) ** k).sum(), power @ cones.identity)


def test_projection_is_moreaus_decomposition(pair, random):
    cones, slow = pair
    z = random.standard_normal(cones.n)
    for mu in (0, 0.3):
        x = cones.project(z, mu)
        close(cones.multiply(x, x - z), mu * cones.identity)
        assert max(cones.outside(x), cones.outside(x - z)) < 1e-12
    close(cones.project(z), slow.plus(z))
    close(cones.outside(z), max(0, -np.linalg.eigvalsh(slow.L(z))[0]))


def test_scaled_point_has_the_spectrum_of_the_pair(pair, random):
    cones, slow = pair
    x, s = interior(cones, random), interior(cones, random)
    close(cones.start(x, s).rows[:2], np.array([x, s]))
    w = slow.Q(slow.power(x, 0.5)) @ s
    close(np.sort(cones.eigenvalues(cones.point) ** 2), np.sort(cones.eigenvalues(w)))
    assert cones.start(x, s - 1e3 * cones.identity) is None


def test_peirce_weights_and_step_limits(pair, random):
    cones, slow = pair
    cones.start(interior(cones, random), interior(cones, random))
    point, direction = cones.point, 3 * random.standard_normal((4, cones.n))
    v = direction[0]
    close(slow.L(point) @ cones.weigh(v, -1), v)
    close(cones.weigh(v, 0, 2), slow.Q(point) @ v)
    close(cones.weigh(v, 0, 0, 1), slow.L(slow.L(point) @ point) @ v)
    for limit, scaled in zip(cones.step_limits(Pair(*direction)), direction[2:], strict=True):
        if cones.outside(scaled) > 0:
            close(cones.eigenvalues(point + limit * scaled).min(), 0)


@pytest.mark.parametrize("width", [2, 4, 8])
def test_hypercomplex_numbers_have_a_multiplicative_norm(width, random):
    x, y, z = random.standard_normal((3, width))
    close(np.linalg.norm(multiply(x, y)), np.linalg.norm(x) * np.linalg.norm(y))
    associates = np.allclose(multiply(multiply(x, y), z), multiply(x, multiply(y, z)))
    assert associates == (width < 8)


def test_packing():
    root = np.sqrt(2)
    close(PSD(3).pack([[1, 2, 4], [2, 3, 5], [4, 5, 6]]), [1, 2 * root, 3, 4 * root, 5 * root, 6])
    close(HermitianPSD(2).pack([[1, 2 + 3j], [2 - 3j, 4]]), [1, 2 * root, 3 * root, 4])
    assert [cone.size for cone in (HermitianPSD(4), QuaternionPSD(3), Albert())] == [16, 15, 27]
    for cone in (PSD(4), HermitianPSD(3), QuaternionPSD(3), Albert()):
        vector = np.arange(1.0, cone.size + 1)
        close(cone.pack(cone.unpack(vector)), vector)
        close(np.linalg.norm(cone.unpack(vector)), np.linalg.norm(vector))


def test_free_and_zero_are_duals():
    assert Free(2).project([1, -2]).tolist() == [1, -2]
    assert Zero(2).project([1, -2]).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Nonneg(-1), "whole number"),
        (lambda: PSD(2.5), "whole number"),
        (lambda: Albert(4), "order"),
        (lambda: PSD(2).pack([[1, 2], [3, 4]]), "not symmetric"),
        (lambda: PSD(2).pack(np.eye(3)), "shape"),
        (lambda: PSD(2).project([1, 2]), "size 3"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(InputError, match=words):
        call()
