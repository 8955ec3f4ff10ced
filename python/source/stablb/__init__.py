"""Provably stable lattice Boltzmann schemes for sound in a moving medium, by the method of P. Otte and M. Frank.

`derive` makes a `Scheme`, `run` runs an acoustics case, and a `Stepper` steps a periodic grid.
"""

from ._answers import Bands, FarField, Spectrum, Transmission
from ._case import Probe, Result, run
from ._errors import Error, FailedError, InputError, NoOperatorError, StablbWarning
from ._native import VERSION as _VERSION
from ._scheme import Analysis, Scheme, Verification, derive, load
from ._stepper import Stepper

__version__ = _VERSION
__all__ = [
    "Analysis",
    "Bands",
    "Error",
    "FailedError",
    "FarField",
    "InputError",
    "NoOperatorError",
    "Probe",
    "Result",
    "Scheme",
    "Spectrum",
    "StablbWarning",
    "Stepper",
    "Transmission",
    "Verification",
    "derive",
    "load",
    "run",
]
