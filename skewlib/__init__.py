"""Lifted Markov chains with skew detailed balance, after Sakai and Hukushima (arXiv:1511.08100).

The names in `__all__` are the whole public interface. The modules beside this file follow the
paper and are there to be read: chain, metropolis, skewness, lifting, imh and ring.
"""

from ._advice.compare.choose import compare
from ._advice.compare.exact import Comparison
from ._advice.tuning.tune import Tuned, tune
from ._files.reading.files import read_chain, read_observable
from ._files.reading.instances import read_ising
from ._input.checks import SkewlibWarning
from ._models import DirectedModel, Ising, LiftedModel, Model, Potts
from ._models.base import lift
from ._numerics.estimate import Estimate, estimate
from ._sampling.run import Run, load_run
from ._sampling.sample import sample
from ._sampling.tempering.ladder import Ladder, temper
from .chain import Chain
from .lifting import LiftedChain
from .metropolis import metropolis_hastings
from .ring import LiftedRing, Ring
from .skewness import along

__version__ = "0.1.0"
__all__ = [
    "Chain", "Comparison", "DirectedModel", "Estimate", "Ising", "Ladder", "LiftedChain",
    "LiftedModel", "LiftedRing", "Model", "Potts", "Ring", "Run", "SkewlibWarning", "Tuned",
    "along", "compare", "estimate", "lift", "load_run", "metropolis_hastings", "read_chain",
    "read_ising", "read_observable", "sample", "temper", "tune",
]  # fmt: skip
