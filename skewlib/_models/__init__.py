"""Systems that are given by their moves, because they are too large for a matrix."""

from .base import LiftedModel
from .ising import Ising
from .potts import Potts
from .user import Model

__all__ = ["Ising", "LiftedModel", "Model", "Potts"]
