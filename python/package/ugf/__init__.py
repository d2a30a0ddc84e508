"""Reliability by universal generating functions, with answers that say how far they can be trusted.

Keyword arguments are the keys of the files and the options of the commands. A result's attributes are its JSON fields.

>>> import ugf
>>> model = ugf.Model(margin="R - S", variables={"R": "normal(5, 0.6)", "S": "normal(2, 0.8)"})
>>> guarantee = model.solve().guarantee
>>> guarantee.lower < 0.001349898 < guarantee.upper
True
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
