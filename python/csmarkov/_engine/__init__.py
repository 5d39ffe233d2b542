"""Coded problems, their search and their sweeps. No other layer imports the core."""

from .._core import AgeingSampler as CompiledAgeingSampler
from .._core import (
    Problem,
    Process,
    Reading,
    count_paths,
    count_two_steps,
    decode,
    delta_method,
    draw_futures,
    held_out_people,
    predict,
    simulate,
    split_text,
    steer,
    usable_threads,
)
from .._core import RateSampler as CompiledRateSampler
from .._core import Sampler as CompiledSampler
from .._core import is_supported as is_supported
from .._core import profile as profile_bounds
from .curves import CarriedForward, Curve, Logistic
from .diagnostics import Diagnostics, Finding, is_open, is_refuted, judged, premise
from .jobs import Fold, Folds, Jobs, Outcome, Replicates, Resampling
from .law import Estimation, Law, Likelihood
from .markov import Markov
from .merged import Labels, unusable
from .nlopt import open_nlopt, require_nlopt
from .prediction import Horizon, Route, Surveys
from .problem import (
    FREE,
    START,
    UNUSED,
    ChainArrays,
    CodedCells,
    CodedChain,
    CodedDeaths,
    CodedEffect,
    CodedPanel,
    CodedPenalty,
    CodedStudy,
    CodedWave,
    Contrast,
    Features,
    KnownRate,
    Quantity,
    Refinement,
    Term,
)
from .runner import Runner
from .search import Search, check_threads

open_nlopt()
