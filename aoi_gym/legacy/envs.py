"""The environments' and `RecordGap`'s parts, for old pickles."""

from typing import Any

from aoi_gym.gap import tally
from aoi_gym.gap.tally import Gap
from aoi_gym.legacy.sampling import todays_outages

__all__ = ["Gap", "Ledger"]


class Ledger(tally.Ledger):
    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _outages=todays_outages(state["_outages"], state["bound"].network))
        self.__class__ = tally.Ledger  # type: ignore[assignment]
