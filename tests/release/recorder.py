"""Notes which public names a program uses, how it calls them, and what they give."""

import inspect
import json
from collections import defaultdict
from itertools import takewhile
from pathlib import Path

from .description import describe, differences, kind

HERE = Path(__file__).parent
# Absolute tolerances.
EXACT = 1e-9  # closed forms and draws
FITTED = 1e-4  # probabilities from the optimiser
BOUND = 1e-3  # profile bounds, and whatever else magnifies the optimiser's error
SCORE = 0.02  # log-likelihoods and held-out errors
KIND = None  # only the type: prose, and the details of the search


def recorded(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="ascii"))


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [x.name, x.kind.name, "required" if x.default is x.empty else repr(x.default)]
        for x in inspect.signature(function).parameters.values()
    ]


class Fresh:
    """An argument that a call uses up, such as a generator, and so is made anew for each."""

    def __init__(self, make):
        self.make = make


class Recorder:
    """`pin(fit, FITTED).forecast(until=2030)` is `fit.forecast(until=2030)`, noted down.

    A call by keywords is made again with as many of them as the release took by position, and must
    give the same. `pin.value` notes a result that the program worked out itself.
    """

    def __init__(self, names):
        self.names = names
        self.results = {}
        self.signatures = {}
        self.uses = defaultdict(set)

    def __call__(self, owner, tolerance=EXACT):
        return _Pinned(self, owner, tolerance)

    def each(self, owner, names, tolerance=EXACT):
        for name in names.split():
            self.use(owner, name, tolerance)

    def value(self, label, value, tolerance=EXACT):
        description = kind(value) if tolerance is KIND else describe(value)
        self.results[f"{len(self.results)} {label}"] = description, tolerance or 0
        return value

    def use(self, owner, name, tolerance):
        key, member = f"{kind(owner)}.{name}", getattr(owner, name)
        uses, frozen = self.uses[key], self.names[key]
        if frozen is None:
            return member if inspect.ismodule(member) else self.value(key, member, tolerance)
        self.signatures[key] = parameters(member)
        ordered = [x for x, how, _ in frozen if how == "POSITIONAL_OR_KEYWORD"]
        rest = [x for x, how, _ in frozen if how == "VAR_POSITIONAL"]

        def once(args, options):
            uses.update(f"{x} by position" for x in (ordered + rest)[: len(args)])
            uses.update(f"{x} by keyword" for x in options)
            args = [x.make() if isinstance(x, Fresh) else x for x in args]
            options = {x: y.make() if isinstance(y, Fresh) else y for x, y in options.items()}
            return member(*args, **options)

        def call(*args, **options):
            result = self.value(key, once(args, options), tolerance)
            if moved := list(takewhile(options.__contains__, ordered[len(args) :])):
                again = once([*args, *map(options.pop, moved)], options)
                assert not list(differences(describe(again), describe(result), EXACT, key))
            return result

        return call


class _Pinned:
    def __init__(self, recorder, owner, tolerance):
        self._use = lambda name: recorder.use(owner, name, tolerance)

    def __getattr__(self, name):
        return self._use(name)
