"""Samples with the moments of Roncalli's examples."""

import numpy as np


def with_covariance(covariance, days=250):
    """[series, day], with exactly that sample covariance."""
    draws = np.random.default_rng(0).normal(size=(len(covariance), days))
    draws -= draws.mean(axis=1, keepdims=True)
    return np.linalg.cholesky(covariance) @ np.linalg.solve(
        np.linalg.cholesky(np.atleast_2d(np.cov(draws))), draws
    )


def bond_covariance():
    correlation = np.eye(5)
    correlation[np.tril_indices(5, -1)] = (
        np.array([87.205, 79.809, 97.845, 75.584, 95.270, 98.895, 71.944, 92.110, 96.556, 99.219])
        / 100
    )
    deviations = np.array([0.746, 2.170, 3.264, 3.901, 4.155]) * 1e-4
    return (correlation + correlation.T - np.eye(5)) * np.outer(deviations, deviations)
