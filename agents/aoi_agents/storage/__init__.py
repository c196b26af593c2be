"""Writing results so that nothing is lost, and reading them back."""

from aoi_agents.storage.described import NotRebuildableError, is_playable
from aoi_agents.storage.files import Json, atomic, claim_folder, read_json, remove_partials, to_json, write_json
from aoi_agents.storage.systems import (
    FORMAT_VERSIONS,
    describe,
    described_in,
    described_or_stand_in,
    format_version,
    is_described_in,
    outline,
)

__all__ = [
    "FORMAT_VERSIONS",
    "Json",
    "NotRebuildableError",
    "atomic",
    "claim_folder",
    "describe",
    "described_in",
    "described_or_stand_in",
    "format_version",
    "is_described_in",
    "is_playable",
    "outline",
    "read_json",
    "remove_partials",
    "to_json",
    "write_json",
]
