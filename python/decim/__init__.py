"""Time-aligned resampling and decimation of seismic data.

Arrays: `resample`, `decimate`, and for data that comes in blocks `Resampler` and `Decimator`.
Archives: `run`, `sync` and `verify`. The modules `decim.obspy` and `decim.xarray` need those packages.
"""

from ._archives import Report, run, sync, verify
from ._arrays import decimate, resample
from ._native import __version__
from ._result import Result
from ._streaming import Decimator, Resampler
from ._warnings import DecimWarning

__all__ = [
    "DecimWarning",
    "Decimator",
    "Report",
    "Resampler",
    "Result",
    "__version__",
    "decimate",
    "resample",
    "run",
    "sync",
    "verify",
]

# Pickles name the public module, so that the private ones are free to change.
for _public in (DecimWarning, Decimator, Resampler, Result):
    _public.__module__ = __name__
