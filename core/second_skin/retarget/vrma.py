"""VRMC_vrm_animation: which nodes of a glTF are the humanoid's bones, its expressions and its gaze."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import HUMANOID, SIDES
from second_skin.body.detail import Detail, DetailSkeleton, merged
from second_skin.body.rotations import about_vertical, from_rotvec
from second_skin.errors import SecondSkinError
from second_skin.retarget.rig import Rig
from second_skin.retarget.sampled import SampledArmature

EXTENSION = "VRMC_vrm_animation"
_EYES = tuple(side + "Eye" for side in SIDES)
_OUR_NAMES = {bone.vrm: name for name, bone in HUMANOID.items() if name not in _EYES}
_GAZE = "gaze"
_EYE_RANGE = np.radians([40, 30])  # yaw and pitch; a gaze may go much further than an eye can


@dataclass(frozen=True)
class Vrma:
    """The names that the file's nodes have been given."""

    bones: tuple[str, ...]  # ours, and for a chest below an upper chest one that means nothing
    expressions: dict[str, str]  # of those that are animated, from each one's name to its node's
    has_gaze: bool

    def applied(self, samples: SampledArmature) -> SampledArmature:
        """From samples of all the nodes, those of the humanoid, with its face and eyes as detail."""
        rig = samples.rig
        # An expression's weight is its node's X, which is Blender's X too.
        weights = samples.bones[:, [rig.index[node] for node in self.expressions.values()], 0, 3]
        face = Detail.of_face(list(self.expressions), weights.clip(0, 1)) if self.expressions else None
        eyes = None
        if self.has_gaze:
            gaze = rig.index[_GAZE]
            eyes = _eyes(samples.bones[:, gaze, :3, :3] @ rig.axes[gaze].T @ (0, -1, 0))
        return replace(
            samples.of_bones(_without_others(rig, self.bones)),
            detail=merged([face, eyes]),
            corrections={name: name for name in self.bones if name in HUMANOID},
        )


def name_nodes(document: dict[str, Any]) -> Vrma:
    """Renames the nodes for what they are, and unparents those whose local values are the data."""
    extension, nodes = document["extensions"][EXTENSION], document["nodes"]
    human = {name: bone["node"] for name, bone in extension.get("humanoid", {}).get("humanBones", {}).items()}
    if missing := [bone.vrm for bone in HUMANOID.values() if bone.required and bone.vrm not in human]:
        raise SecondSkinError(
            f"its humanoid lacks {', '.join(missing)}. Choose an animation of a whole body."
        )
    names = _OUR_NAMES | ({"chest": "link", "upperChest": "Spine1"} if "upperChest" in human else {})
    bones = {names[name]: node for name, node in human.items() if name in names}

    targets = [channel["target"] for each in document["animations"] for channel in each["channels"]]
    moved, rotated = (
        {target.get("node") for target in targets if target["path"] == path}
        for path in ("translation", "rotation")
    )
    groups = extension.get("expressions", {})
    listed = {**groups.get("custom", {}), **groups.get("preset", {})}
    expressions = {name: each["node"] for name, each in listed.items() if each["node"] in moved}
    loose = set(expressions.values())
    gaze = extension.get("lookAt", {}).get("node")
    has_gaze = gaze is not None and gaze in rotated
    if has_gaze:
        loose.add(gaze)
    if len(set(bones.values()) - loose) < len(bones):
        raise SecondSkinError(f"its {EXTENSION} gives one node two meanings. Export it again.")

    for number, node in enumerate(nodes):
        node["name"] = f"node {number}"
        node["children"] = [child for child in node.get("children", ()) if child not in loose]
    for name, number in bones.items():
        nodes[number]["name"] = name
    if has_gaze:
        nodes[gaze] = {"name": _GAZE}
    return Vrma(tuple(bones), {name: nodes[node]["name"] for name, node in expressions.items()}, has_gaze)


def _without_others(rig: Rig, names: tuple[str, ...]) -> Rig:
    """A node has no tail, whatever the importer made up."""
    bones = [bone for bone, name in enumerate(rig.names) if name in names]
    parents = (next((bones.index(b) for b in rig.lineage(bone)[-2::-1] if b in bones), -1) for bone in bones)
    kept, heads = tuple(rig.names[bone] for bone in bones), rig.heads[bones]
    return Rig(rig.name, kept, tuple(parents), heads, heads, rig.axes[bones], rig.to_world)


def _eyes(directions: Floats) -> Detail:
    """Both eyes looking along `directions` (frames, 3), as the head sees them, with no roll."""
    left, back, up = directions.T
    angles = np.column_stack([np.arctan2(left, -back), np.arctan2(up, np.hypot(left, back))])
    yaw, pitch = angles.clip(-_EYE_RANGE, _EYE_RANGE).T
    rotations = about_vertical(yaw) @ from_rotvec(np.outer(pitch, (-1, 0, 0)))
    return Detail.of_bones(DetailSkeleton.standard(_EYES), np.stack([rotations, rotations], axis=1))
