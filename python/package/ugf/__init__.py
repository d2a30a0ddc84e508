"""Reliability by universal generating functions, with answers that say how far they can be trusted.

Keyword arguments are the keys of the files and the options of the commands. A result's attributes are its JSON fields.

>>> import ugf
>>> model = ugf.Model(margin="R - S", variables={"R": "normal(5, 0.6)", "S": "normal(2, 0.8)"})
>>> guarantee = model.solve().guarantee
>>> guarantee.lower < 0.001349898 < guarantee.upper
True

Which call to use:

    Model.solve           a part's failure probability, with its guarantee
    Model.sweep           the same along one constant
    Model.sensitivity     which inputs and failure modes matter
    Model.design          the constants that meet a target, or that cost least
    Model.distribution    the mean, quantiles and tails of any formula of the variables
    fit                   a distribution from test data; with `against`, life against stress
    System.solve          availability, importance, missions and cut sets; it is Rust's `analyze`
    System.allocate       the cheapest redundancy
    FaultTree             a System that is given by gates, or by Open-PSA files
    Ugf                   arithmetic on discrete variables, in which every operand is independent

A `guarantee` bounds the failure probability. It covers the computation, and takes the distributions as given.
A `confidence` interval bounds the reliability. It covers the limited number of specimens behind the distributions.
So the cautious ends are `guarantee.upper` and `confidence.lower`.
"""

import inspect as _inspect

from ._algebra import Ugf
from ._arguments import ResultWarning
from ._fit import Fit, Regression, fit
from ._model import Model
from ._native import VERSION as _VERSION
from ._native import Error
from ._results import (
    Allocation,
    Analysis,
    Design,
    Optimum,
    Record,
    Result,
    ResultDistribution,
    Sensitivity,
    Solution,
    Sweep,
)
from ._system import FaultTree, System

__version__ = _VERSION
__all__ = [
    "Allocation",
    "Analysis",
    "Design",
    "Error",
    "FaultTree",
    "Fit",
    "Model",
    "Optimum",
    "Record",
    "Regression",
    "Result",
    "ResultDistribution",
    "ResultWarning",
    "Sensitivity",
    "Solution",
    "Sweep",
    "System",
    "Ugf",
    "fit",
]

# Pickles and tracebacks then name each where it will stay.
for _name in __all__:
    # A class's annotations are looked up in its module, so they are read before that changes.
    if _inspect.isclass(_public := globals()[_name]) and _public is not Error:
        _public.__annotations__ = _inspect.get_annotations(_public, eval_str=True)
    globals()[_name].__module__ = __name__
