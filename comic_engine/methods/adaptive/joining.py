"""Joining the network's answer with simple tests that know only this scene.

On change that is unlike any that it was trained on, the network still ranks places well, but is apt
to draw the line too high or too low. A simple test draws the right line where it suits the scene,
and nonsense elsewhere. So the line moves to where the two give one map, and each test then counts
as far as the network bears it out. A logistic regression on held-out pairs has set the weights
(stacking, Wolpert 1992).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...basics.filters import double, limit
from ...basics.storable import stored
from .differences import Differences
from .evidence import Measured
from .network import Answer
from .votes import votes_of

#: What the regression weighs. A vote belongs to the term that its name begins with.
TERMS = ("network", "constant", "ratio", "darkness", "burn", "difference", "hidden", "outlier")
#: The votes that make no map of their own.
NO_TESTS = ("hidden", "outlier")
#: The network is not believed beyond these log-odds.
SUREST = 16.0
#: The network's log-odds at which a line is tried.
LINES = np.arange(-SUREST, SUREST / 2, 1 / 8)
#: Those at which it draws the line by itself.
OWN_LINE = -0.3
#: Below these, a test's line fades out, as the network is sure that nothing changed there. Darkness
#: needs more support, because an old lake is dark too.
LOWEST_LINE, LOWEST_FOR_DARKNESS = -4.0, -3.0
#: The only tests that may move the line when an event is looked for.
TESTS_FOR = {
    "flood": ("ratio post", "darkness post"),
    "fire": ("ratio post", "burn post"),
    "vegetation": ("ratio post",),
}
#: A line counts by this power of the kappa that it reaches with a test. The network's own counts
#: as one that reaches `OWN_KAPPA`.
POWER, OWN_KAPPA = 6, 0.55
#: The correlation of two images from which their difference means something.
CORRELATION = 0.3
#: The log-odds that a stark outlier gains, so that a kind of change never trained on still shows.
OUTLIER_GAIN = 3.0


@stored("join")
@dataclass(frozen=True)
class Join:
    """The factors of one scene."""

    network: float
    constant: float
    votes: dict[str, float]

    @classmethod
    def fit(
        cls,
        stacking: np.ndarray,
        answer: Answer,
        sample: Measured,
        differences: Differences | None,
        target: str,
    ) -> Join:
        """`stacking` has a weight for each of `TERMS`."""
        valid, votes = sample.map("coverage") > 0, votes_of(answer, sample)
        flagged = {name: votes[name][valid] > 0 for name in votes if name not in NO_TESTS}
        odds = answer.change[::2, ::2][valid]
        suited = {name: flagged[name] for name in TESTS_FOR.get(target, flagged) if name in flagged}
        shift = _matching_line(odds, suited) - OWN_LINE
        probability, differing = expit(odds - np.float32(shift)), flagged.pop("difference", None)

        kappas = {
            name: max(expected_kappa(probability, one), 1e-6) for name, one in flagged.items()
        }
        best = max(kappas.values())
        # A test that agrees less than the best one adds little but its own errors.
        trust = {name: kappa * (kappa / best) ** 2 for name, kappa in kappas.items()}
        trust["hidden"] = 1
        trust["outlier"] = OUTLIER_GAIN if target == "any" else 0
        if differences is not None and differing is not None:
            # The difference cannot tell one event from another.
            wanted = 1 if target == "any" else probability[differing].sum() / (differing.sum() + 1)
            trust["difference"] = _clarity(differences) * float(wanted)
        weights = dict(zip(TERMS, stacking.tolist()))
        return cls(
            weights["network"],
            weights["constant"] - weights["network"] * shift,
            {name: weights[name.split()[0]] * factor for name, factor in trust.items()},
        )

    def log_odds(self, answer: Answer, window: Measured) -> np.ndarray:
        votes = votes_of(answer, window)
        added = np.full_like(votes["hidden"], self.constant)
        for name, vote in votes.items():
            added += self.votes[name] * vote
        odds = limit(answer.change.copy(), -SUREST, SUREST)
        odds *= self.network
        odds += double(added, odds.shape)
        return odds


def expected_kappa(probability: np.ndarray, changed: np.ndarray) -> float:
    """Cohen's kappa of the map `changed`, if each pixel changed with its probability."""
    both = probability[changed].sum(dtype=float) / changed.size
    return float(_kappa(both, probability.mean(dtype=float), changed.mean()))


def _kappa(both: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From the shares of the ground that two maps mark together, and that each marks."""
    return 2 * (both - first * second) / np.maximum(first + second - 2 * first * second, 1e-9)


def _matching_line(odds: np.ndarray, tests: Mapping[str, np.ndarray]) -> float:
    """A mean of the network's own line, and of the one that best gives each test's map."""
    steps = np.maximum(np.searchsorted(LINES, odds) - 1, 0)

    def above(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(chosen, minlength=len(LINES))[::-1].cumsum()[::-1] / len(odds)

    mapped, lines, weights = above(steps), [OWN_LINE], [OWN_KAPPA**POWER]
    for name, flagged in tests.items():
        kappas = _kappa(above(steps[flagged]), mapped, flagged.mean())
        # Between two classes that lie far apart, many lines are as good.
        good = LINES[kappas >= kappas.max() - 0.01]
        lines.append(good[np.abs(good - OWN_LINE).argmin()])
        lowest = LOWEST_FOR_DARKNESS if name.startswith("darkness") else LOWEST_LINE
        weights.append(max(kappas.max(), 0) ** POWER * expit(2 * (lines[-1] - lowest)))
    return float(np.average(lines, weights=weights))


def _clarity(differences: Differences) -> float:
    """From 0 to 1: how plainly the difference between two like images falls in two classes."""
    alike = expit(10 * (differences.correlation - CORRELATION))
    return float(alike * expit(3 * np.clip(differences.separation, -1, 1)))
