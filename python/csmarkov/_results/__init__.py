"""A design with draws of its parameters, and the public faces of such an ensemble."""

from .cautions import cautions_of, warn_of_levels
from .chains import AgeingChain, MarkovChain, Viewable, chain_of
from .constancy import with_constancy
from .draws import Draws
from .ensemble import Ensemble, Fitted, require_sizes
from .faces import MAX_PEOPLE, Forecaster, ensemble_of
from .hosting import death_column, rate_grid, rate_table
from .interval import FLOWS, Impact, Interval, bounded, long_table
from .noise import as_misread, true_counts
from .noise_cautions import impossible_shares
from .outlook import Outlook, bands_of, require_waves
from .path_sampler import PathSampler
from .prediction import Prediction, predict
from .projection import GAINS, impact, life_expectancy, placeholder_doubts, totals
from .rate_sampler import RateSampler, RateTable
from .samplers import AgeingSampler, Sampler, get_include
from .shocked import Shocked, mark, with_shocks
from .steering import read_future
