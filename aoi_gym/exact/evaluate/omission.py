"""How wrong an average can be, for the states that the chain leaves out. It is a cautious estimate, not a certificate.

Mass leaks out of the chain at a rate ℓ(x) a slot into each unexpanded state x. Were it followed, it would stay for some
T more slots, at an age of about d(x) + T, and so add Σ ℓ(x)·T·(d(x) + T) to the average. What is still undelivered
past the deepest age in the chain costs what the scouts saw on their climb.
"""

from numpy.typing import NDArray

from aoi_gym.exact.evaluate.chain import Floats
from aoi_gym.exact.evaluate.scouts import Scouts
from aoi_gym.model import RelaySystem


def error_of(system: RelaySystem, scouts: Scouts, d: NDArray, leak: Floats, average: float) -> float:
    deepest = int(d.max())
    stay = _further_stay(average, deepest)
    while_staying = float(leak @ (d + stay + system.transmit_cost)) * stay
    return while_staying + float(leak.sum()) * scouts.tail_cost(deepest)


def error_of_mixing(residual: float, cost: float) -> float:
    """The distribution moved by `residual` in its last pass, and is taken to be within ten such passes of its limit."""
    return 10 * residual * cost


def _further_stay(average: float, deepest: int) -> float:
    """T. The chain reaches over ten e-folds deep, so its depth shows how slowly the tail decays."""
    return max(average, deepest / 10)
