"""The likelihood at a fit, and the information criteria that follow from it."""

import math
from dataclasses import dataclass

from ._errors import DataError


@dataclass(frozen=True)
class Likelihood:
    loglik: float
    divergence: float
    penalty: float
    objective: float
    dof: int
    sample_size: float
    has_sizes: bool


def require_sizes(has_sizes: bool, what: str) -> None:
    if not has_sizes:
        raise DataError(
            f"{what} needs sample sizes, and the data are shares without them; give each wave's "
            "size (the `size` option), even roughly"
        )


class Criteria:
    """What every kind of fit reports about its likelihood."""

    _likelihood: Likelihood

    @property
    def loglik(self) -> float:
        """The log-likelihood, without penalties or multinomial coefficients."""
        return self._likelihood.loglik

    @property
    def divergence(self) -> float:
        """The Kullback-Leibler divergence of the waves, weighted by size. 0 for a panel alone."""
        return self._likelihood.divergence

    @property
    def objective(self) -> float:
        """What was minimised: `divergence`, minus the panels' log-likelihood, plus penalties."""
        return self._likelihood.objective

    @property
    def dof(self) -> int:
        """The number of free parameters."""
        return self._likelihood.dof

    def _misfit(self, criterion: str) -> float:
        require_sizes(self._likelihood.has_sizes, criterion)
        return -2 * (self.loglik - self._likelihood.penalty)

    @property
    def aic(self) -> float:
        """2k - 2l, where l includes the penalties."""
        return self._misfit("AIC") + 2 * self.dof

    @property
    def aicc(self) -> float:
        """AIC + 2k(k + 1) / (n - k - 1); infinite unless n is above k + 1."""
        aic = self._misfit("AICc") + 2 * self.dof
        spare = self._likelihood.sample_size - self.dof - 1
        return aic + 2 * self.dof * (self.dof + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """k (ln n - ln 2 pi) - 2l, where n counts respondents of waves and people of panels."""
        return self._misfit("BIC") + self.dof * math.log(self._likelihood.sample_size / math.tau)
