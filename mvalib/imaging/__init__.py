"""Stacks, semblance, dip moveout and time migration, at one velocity or at all of them at once."""

from ._blocks import migration_scan
from ._migration import dip_moveout, stolt_migration
from ._offset_dmo import constant_offset_dmo
from ._offset_groups import migrated_gathers, migrated_semblance
from ._panels import energy, extract_image
from ._phase_shift import phase_shift_migration
from ._sampling import slowness_axis
from ._stacks import constant_velocity_stacks, normal_moveout, semblance

__all__ = [
    "constant_offset_dmo",
    "constant_velocity_stacks",
    "dip_moveout",
    "energy",
    "extract_image",
    "migrated_gathers",
    "migrated_semblance",
    "migration_scan",
    "normal_moveout",
    "phase_shift_migration",
    "semblance",
    "slowness_axis",
    "stolt_migration",
]
