"""Cross-sectional Markov models: transitions and forecasts from surveys and panels."""

from . import datasets, plots
from ._ageing.bootstrap import AgeingBootstrap
from ._ageing.fit import AgeingFit
from ._ageing.model import AgeingCohorts
from ._baselines.fits import BaselineBootstrap, BaselineFit
from ._baselines.models import MLR, LastWave
from ._chain import MarkovChain
from ._csm import CSM
from ._data import CohortCounts, CrossSections, Panel
from ._diagnostics import Diagnostics
from ._errors import ConvergenceWarning, DataError, DataWarning, IdentificationWarning
from ._files import read
from ._fit import CSMFit
from ._intervals.bootstrap import Bootstrap
from ._intervals.interval import Interval
from ._intervals.posterior import Posterior
from ._penalties import JumpPenalty, TargetPenalty
from ._sampler import AgeingSampler, Sampler, get_include
from ._saving import load
from ._selection.backtest import Backtest, backtest
from ._selection.compare import compare
from ._selection.comparison import Comparison

__version__ = "0.1.0"

__all__ = [
    "CSM",
    "MLR",
    "AgeingBootstrap",
    "AgeingCohorts",
    "AgeingFit",
    "AgeingSampler",
    "Backtest",
    "BaselineBootstrap",
    "BaselineFit",
    "Bootstrap",
    "CSMFit",
    "CohortCounts",
    "Comparison",
    "ConvergenceWarning",
    "CrossSections",
    "DataError",
    "DataWarning",
    "Diagnostics",
    "IdentificationWarning",
    "Interval",
    "JumpPenalty",
    "LastWave",
    "MarkovChain",
    "Panel",
    "Posterior",
    "Sampler",
    "TargetPenalty",
    "backtest",
    "compare",
    "datasets",
    "get_include",
    "load",
    "plots",
    "read",
]
