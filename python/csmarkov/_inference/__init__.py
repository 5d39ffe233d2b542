"""From a design and data to ensembles and intervals."""

from .bootstrap import AgeingBootstrap, BaselineBootstrap, Bootstrap, Refitted
from .fitting import Posed
from .likelihood import choose_table, delta, profile
from .posterior import Posterior
from .resampling import resample
