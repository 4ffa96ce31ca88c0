import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from kalsync.model.reference.kalman import correct, propagate
from tests.model.reference import textbook


def random_covariance(rng, size):
    root = rng.normal(size=(size, size))
    product = root @ root.T
    return (product + product.T) / 2


def test_correcting_i_then_q_equals_inverting_the_matrix():
    rng = np.random.default_rng(1)
    state, covariance = rng.normal(size=5), random_covariance(rng, 5)
    jacobian, sample = rng.normal(size=5) + 1j * rng.normal(size=5), 0.3 - 2j
    expected = textbook.update(state, covariance, lambda x: jacobian @ x, sample, 0.2)

    correct(state, covariance, jacobian, sample - jacobian @ state, 0.2)

    assert_allclose(state, expected[0], atol=1e-8)
    assert_allclose(covariance, expected[1], atol=1e-8)
    assert_array_equal(covariance, covariance.T)


def test_propagating_through_a_sparse_model_equals_the_matrix_product():
    rng = np.random.default_rng(2)
    covariance, noise = random_covariance(rng, 6), rng.random(6)
    transition = rng.normal(size=(6, 6)) * (rng.random((6, 6)) < 0.5)
    expected = transition @ covariance @ transition.T + np.diag(noise)

    propagate(covariance, transition, noise)

    assert_allclose(covariance, expected, atol=1e-12)
    assert_array_equal(covariance, covariance.T)
