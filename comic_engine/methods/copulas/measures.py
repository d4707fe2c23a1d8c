"""Empirical marginals, association and tail dependence."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import stats


def uniform_scores(values: np.ndarray, sorted_sample: np.ndarray) -> np.ndarray:
    """The empirical distribution function, (17) and (18), as mid-ranks over n + 1.

    Values outside the sample take its extreme ranks: the densities diverge at 0 and 1.
    """
    count = len(sorted_sample)
    below = np.searchsorted(sorted_sample, values, side="left")
    up_to = np.searchsorted(sorted_sample, values, side="right")
    return np.clip((below + up_to + 1) / 2, 1, count) / (count + 1)


def kendall_tau(first: np.ndarray, second: np.ndarray) -> float:
    """Equation (12), corrected for ties; 0 when either variable is constant."""
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(stats.kendalltau(first, second)[0])


def tail_dependence(u: np.ndarray, v: np.ndarray) -> tuple[float, float]:
    """Lower and upper tail dependence of uniform scores, equation (22)."""
    tail_count = int(np.sqrt(len(u)))
    edge = tail_count / len(u)
    lower = np.count_nonzero((u <= edge) & (v <= edge))
    upper = np.count_nonzero((u >= 1 - edge) & (v >= 1 - edge))
    return lower / tail_count, upper / tail_count


def lower_tail_lead(u: np.ndarray, v: np.ndarray) -> float:
    """By how many standard errors the lower tail of (22) exceeds the upper, after (20)."""
    lower, upper = tail_dependence(u, 1 - v if kendall_tau(u, v) < 0 else v)
    variance = (lower * (1 - lower) + upper * (1 - upper) + 0.1) / np.sqrt(len(u))
    return float((lower - upper) / np.sqrt(variance))


def value_density(
    copula: Callable[[np.ndarray, np.ndarray], np.ndarray],
    first: np.ndarray,
    second: np.ndarray,
    axis: np.ndarray,
) -> np.ndarray:
    """The joint density (31) on a (second, first) grid, from a log copula and sorted samples."""
    bandwidth = axis[1] - axis[0]
    across, down = (
        stats.norm.pdf(axis[:, None], sample, bandwidth).mean(axis=1) for sample in (first, second)
    )
    u, v = np.meshgrid(uniform_scores(axis, first), uniform_scores(axis, second))
    return np.exp(copula(u, v)) * across * down[:, None]
