"""The parameters of a system."""

from dataclasses import dataclass, fields

from aoi_gym.support import checks


@dataclass(frozen=True)
class RelaySystem:
    """A source S, a relay R and a destination D on one slotted channel.

    Attributes:
        p: The chance, per slot, that a new update arrives at S. In (0, 1].
        p_sd: The chance that D hears S (the paper's P1).
        p_sr: The chance that R hears S (P2).
        p_rd: The chance that D hears R (P3).
        transmit_cost: What each O_S or O_R slot costs, in slots of age.
    """

    p: float = 0.8
    p_sd: float = 0.2
    p_sr: float = 0.8
    p_rd: float = 0.3
    transmit_cost: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.chance("p", self.p, above=True))
        for link in ("p_sd", "p_sr", "p_rd"):
            object.__setattr__(self, link, checks.chance(link, getattr(self, link)))
        object.__setattr__(self, "transmit_cost", checks.number("transmit_cost", self.transmit_cost, 0))

    @property
    def links(self) -> tuple[float, float, float]:
        """(p_sd, p_sr, p_rd)."""
        return self.p_sd, self.p_sr, self.p_rd

    @property
    def can_deliver(self) -> bool:
        """Whether any route leads from S to D."""
        return self.p_sd > 0 or (self.p_sr > 0 and self.p_rd > 0)


PARAMETERS = tuple(field.name for field in fields(RelaySystem))


def check_system(system: object) -> RelaySystem:
    if not isinstance(system, RelaySystem):
        raise ValueError(f"system must be a RelaySystem, such as env.unwrapped.system, got {system!r}")
    return system
