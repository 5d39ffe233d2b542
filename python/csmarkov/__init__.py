"""Cross-sectional Markov models: transitions and forecasts from surveys and panels."""

from . import datasets, plots
from ._data import CohortCounts, CrossSections, Panel
from ._design import Change, JumpPenalty, Mortality, TargetPenalty
from ._engine import Diagnostics
from ._files import Inspection, inspect, read
from ._inference import AgeingBootstrap, BaselineBootstrap, Bootstrap, Posterior
from ._models import (
    CSM,
    MLR,
    AgeingCohorts,
    AgeingFit,
    AgeingScenario,
    BaselineFit,
    CSMFit,
    LastWave,
    Scenario,
    Shocks,
    ShocksFit,
    load,
)
from ._results import (
    AgeingChain,
    AgeingSampler,
    Interval,
    MarkovChain,
    PathSampler,
    RateSampler,
    Sampler,
    get_include,
)
from ._selection import Backtest, Comparison, backtest, compare
from ._support import (
    ConvergenceWarning,
    CSMarkovWarning,
    DataError,
    DataWarning,
    IdentificationWarning,
)
from ._support import __version__ as __version__

__all__ = [
    "CSM",
    "MLR",
    "AgeingBootstrap",
    "AgeingChain",
    "AgeingCohorts",
    "AgeingFit",
    "AgeingSampler",
    "AgeingScenario",
    "Backtest",
    "BaselineBootstrap",
    "BaselineFit",
    "Bootstrap",
    "CSMFit",
    "CSMarkovWarning",
    "Change",
    "CohortCounts",
    "Comparison",
    "ConvergenceWarning",
    "CrossSections",
    "DataError",
    "DataWarning",
    "Diagnostics",
    "IdentificationWarning",
    "Inspection",
    "Interval",
    "JumpPenalty",
    "LastWave",
    "MarkovChain",
    "Mortality",
    "Panel",
    "PathSampler",
    "Posterior",
    "RateSampler",
    "Sampler",
    "Scenario",
    "Shocks",
    "ShocksFit",
    "TargetPenalty",
    "backtest",
    "compare",
    "datasets",
    "get_include",
    "inspect",
    "load",
    "plots",
    "read",
]
