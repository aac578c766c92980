"""Telling a four-legged animal or a bird from a humanoid, though their bones have the same names."""

import numpy as np

from second_skin.body.bones import SIDES
from second_skin.body.rotations import unit
from second_skin.errors import SecondSkinError
from second_skin.retarget.rig import Rig

# Over the length of thigh and shin. People have about 0.6, 0.2 and 0.2.
_LONG_TRUNK, _LONG_FOOT, _LONG_NECK = 0.85, 0.32, 0.42
# Of the angle between the trunk and the legs.
_LEVEL, _SLOPING = np.cos(np.radians((55, 35)))


def refuse_animal(rig: Rig, match: dict[str, int]) -> None:
    """It takes both an animal's stance and its build, so a person may crawl and a toon may have a tail."""
    shoulders, wrists, hips, knees, ankles = (
        rig.heads[[match[side + part] for side in SIDES]] for part in ("Arm", "Hand", "UpLeg", "Leg", "Foot")
    )
    leg = (np.linalg.norm(knees - hips, axis=1) + np.linalg.norm(ankles - knees, axis=1)).mean()
    trunk, down = (shoulders - hips).mean(0), unit((ankles - hips).mean(0))
    upright, foot = -unit(trunk) @ down, match["LeftFoot"]
    if upright > _SLOPING:
        return
    head = rig.heads[match["Head"]] if "Head" in match else shoulders.mean(0)
    signs = {
        "a long trunk": np.linalg.norm(trunk) > _LONG_TRUNK * leg,
        "a long neck": np.linalg.norm(head - shoulders.mean(0)) > _LONG_NECK * leg,
        "raised heels": any(rig.distance(foot, toe) > _LONG_FOOT * leg for toe in rig.children[foot]),
        "a tail": _has_tail(rig, match),
    }
    found = [sign for sign, is_there in signs.items() if is_there]
    on_all_fours = (unit(wrists - shoulders) @ down).min() > 0.6
    if (upright < _LEVEL and len(found) >= (1 if on_all_fours else 2)) or (
        signs["a long neck"] and signs["raised heels"]
    ):
        stance = "stands on four legs" if on_all_fours else "does not stand upright"
        raise SecondSkinError(
            f"{rig.name}: not a humanoid: it {stance}, and has {', '.join(found)}. "
            "Choose a body that stands upright on two legs."
        )


def _has_tail(rig: Rig, match: dict[str, int]) -> bool:
    """One chain that leaves the pelvis and is no part of the body. A skirt has several."""
    body = {bone for each in match.values() for bone in rig.lineage(each)}
    pelvis = rig.lineage(match["LeftUpLeg"])[:-1]
    pelvis = pelvis[pelvis.index(match["Hips"]) :] if match.get("Hips") in pelvis else []
    chains = [rig.family(child) for bone in pelvis for child in rig.children[bone] if child not in body]
    named = any("tail" in rig.names[chain[0]].lower() for chain in chains)
    return named or sum(len(chain) > 2 for chain in chains) == 1
