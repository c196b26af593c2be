"""All that turns played slots into a gap: `measure`, and what `RecordGap` and `AoICallback` count with."""

from aoi_gym.gap.measurement import measure
from aoi_gym.gap.tally import Gap

__all__ = ["Gap", "measure"]
