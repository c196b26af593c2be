"""Writing results so that nothing is lost, and reading them back."""

from aoi_agents.storage.files import atomic, claim_folder, read_json, remove_partials, to_json, write_json
from aoi_agents.storage.models import describe, described_in, outline

__all__ = [
    "atomic",
    "claim_folder",
    "describe",
    "described_in",
    "outline",
    "read_json",
    "remove_partials",
    "to_json",
    "write_json",
]
