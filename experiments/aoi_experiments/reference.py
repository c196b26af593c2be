"""What the gaps in a report are taken against: the optimum of one source, or the lower bound of a network."""

from collections.abc import Callable
from functools import partial
from typing import Any

from aoi_agents.storage import describe
from aoi_gym import Network, lower_bound
from aoi_gym.exact.bounds import check_boundable
from aoi_gym.exact.solve import check_solvable, optimum_of
from aoi_gym.model import Model, as_network

FORMAT_VERSIONS = {"system": 1, "network": 2}
Progress = Callable[[str, int, int], None]
"""Called with a task, the work done and the work in all."""


def no_progress(*_: object) -> None:
    pass


def check_reference(model: Model) -> None:
    """Raises at once what `heading` would."""
    as_network(model)
    check_boundable(model) if isinstance(model, Network) else check_solvable(model)


def heading(model: Model, progress: Progress = no_progress) -> dict[str, Any]:
    """A report's format, its `system` and `optimum`, or its `network` and `lower_bound`."""
    [(kind, described)] = describe(model).items()
    if isinstance(model, Network):
        bound = lower_bound(model, progress=partial(progress, "lower bound"))
        reference = {"lower_bound": {name: getattr(bound, name) for name in ("lower", "price", "method")}}
    else:
        best = optimum_of(model)
        reference = {"optimum": {name: getattr(best, name) for name in ("average_cost", "lower", "upper")}}
    return {"format_version": FORMAT_VERSIONS[kind], kind: described, **reference}
