"""From a design and data to ensembles and intervals."""

from .bootstrap import AgeingBootstrap, BaselineBootstrap, Bootstrap, Refitted
from .decoding import decode
from .fitting import Posed
from .flows import flows
from .fold_jobs import fold_blocks, fold_jobs, posed_for
from .folds import ShockedFolds, refitted
from .likelihood import choose_table, delta, profile
from .net import net_transition
from .open_moves import doubts_of_changes
from .posterior import Posterior
from .resampling import resample
