"""Adam in the eigenbasis of each layer's gradients: SOAP (Vyas et al. 2024).

On a network this small it costs little more than Adam for each step, and needs far fewer steps.
"""

from __future__ import annotations

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM, SQUARES, COVARIANCE = 0.93, 0.99, 0.98
#: Steps between two updates of the bases.
REFRESH = 20


class Soap:
    def __init__(self, parameters: Iterable[Tensor], weight_decay: float) -> None:
        self.states, self.weight_decay = [_State(p) for p in parameters], weight_decay
        self.steps = 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Also clears the gradients."""
        self.steps += 1
        size = rate * (1 - SQUARES**self.steps) ** 0.5 / (1 - MOMENTUM**self.steps)
        for state in self.states:
            parameter = state.parameter
            if parameter.grad is None:
                continue
            direction = state.direction(parameter.grad, self.steps < 5 or not self.steps % REFRESH)
            parameter.mul_(1 - rate * self.weight_decay).sub_(direction, alpha=size)
            parameter.grad = None


class _State:
    def __init__(self, parameter: Tensor) -> None:
        self.parameter, shape = parameter, parameter.reshape(len(parameter), -1).shape
        self.momentum, self.squares = torch.zeros(shape), torch.zeros(shape)
        self.covariances = [torch.zeros(side, side) for side in shape]
        self.bases = [torch.eye(side) for side in shape]

    def direction(self, gradient: Tensor, refresh: bool) -> Tensor:
        gradient = gradient.reshape(self.momentum.shape)
        self.momentum.lerp_(gradient, 1 - MOMENTUM)
        if gradient.shape[1] == 1:
            self.squares.lerp_(gradient.square(), 1 - SQUARES)
            return (self.momentum / (self.squares.sqrt() + 1e-8)).view_as(self.parameter)
        for covariance, factor in zip(self.covariances, (gradient, gradient.T)):
            covariance.addmm_(factor, factor.T, beta=COVARIANCE)
        if refresh:
            self._refresh()
        left, right = self.bases
        self.squares.lerp_((left.T @ gradient @ right).square_(), 1 - SQUARES)
        # The floor keeps directions that have no gradient, by symmetry, from taking up noise.
        roots = self.squares.sqrt()
        scaled = left.T @ self.momentum @ right / (roots + (1e-3 * roots.mean() + 1e-10))
        return (left @ scaled @ right.T).view_as(self.parameter)

    def _refresh(self) -> None:
        bases = [
            torch.linalg.eigh(covariance.double())[1].float() for covariance in self.covariances
        ]
        left, right = ((new.T @ old).square() for new, old in zip(bases, self.bases))
        self.squares, self.bases = left @ self.squares @ right.T, bases
