"""The public models and their fits: a file a model, each of which only states its design."""

from .ageing import AgeingCohorts, AgeingFit
from .baselines import MLR, BaselineFit, LastWave
from .csm import CSM, CSMFit
from .fit import Fit
from .loading import load
from .model import Model
from .scenario import AgeingScenario, Scenario
from .shocks import Shocks, ShocksFit
