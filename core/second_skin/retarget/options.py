"""What the user chooses about retargeting."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

RootMotion: TypeAlias = Literal["hips", "in_place", "root_bone"]


@dataclass(frozen=True)
class RetargetOptions:
    # Corrections from our bone's name to the rig's; "" leaves a bone undriven. The rest is matched.
    bone_map: dict[str, str] = field(default_factory=dict)
    root_motion: RootMotion = "hips"
    root_bone: str = ""  # takes the travel under "root_bone"; "" for the top bone above the hips
    relaxed_hands: bool = False  # for a source with no fingers; otherwise they stay as they are posed
    # Corrections from a face shape's name to a shape key's, in the same way.
    shape_map: dict[str, str] = field(default_factory=dict)
    contacts: bool = True  # keep what touches the floor or the body in the source touching
    arm_spacing: float = 0.0  # degrees by which the arms are held further from the body
    leg_spacing: float = 0.0  # degrees, likewise
    height: float = 0.0  # by which the whole character is raised, in the world's units
