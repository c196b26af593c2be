"""The environments' and `RecordGap`'s parts, for old pickles."""

from aoi_gym.gap.tally import Gap, Ledger

__all__ = ["Gap", "Ledger"]
