"""All that turns played slots into a gap: `measure`, and what `RecordGap` and `AoICallback` count with."""

from aoi_gym.gap.estimate import Gap
from aoi_gym.gap.measurement import measure
from aoi_gym.gap.reading import systems_in
from aoi_gym.gap.record_gap import GapRecord
from aoi_gym.gap.recorder import Recorded, Recorder
from aoi_gym.gap.tally import Tally, reference_or_none

__all__ = ["Gap", "GapRecord", "Recorded", "Recorder", "Tally", "measure", "reference_or_none", "systems_in"]
