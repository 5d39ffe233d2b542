"""From a design and data to ensembles and intervals."""

from .bootstrap import AgeingBootstrap, BaselineBootstrap, Bootstrap, Refitted
from .fitting import Posed
from .flows import flows
from .folds import ShockedFolds, refitted
from .likelihood import choose_table, delta, profile
from .net import net_transition
from .posterior import Posterior
from .resampling import resample
