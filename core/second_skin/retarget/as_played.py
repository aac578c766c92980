"""Our bones as a rig will play them, so that the skin is looked for where it will be."""

from dataclasses import replace

import numpy as np

from second_skin.body.bones import BONE_INDEX, SIDES
from second_skin.body.detail import Detail, DetailSkeleton, link_name, merged
from second_skin.body.motion import Clip
from second_skin.body.rotations import inverse, slerp
from second_skin.body.skeleton import Skeleton
from second_skin.retarget.measure import Measure
from second_skin.retarget.simple_body import stiffened
from second_skin.retarget.source_layout import SourceLayout


def with_stiff_limbs(clip: Clip, measure: Measure) -> Clip:
    if not measure.stiff:
        return clip
    roots, rotations = stiffened(clip.skeleton, clip.roots, clip.rotations, list(measure.stiff))
    return replace(clip, roots=roots, rotations=rotations)


def with_own_links(clip: Clip, measure: Measure, source: Skeleton) -> Clip:
    """With the bones of the character's spine and neck in place of the source's."""
    if not measure.chains:
        return clip
    layout, world = SourceLayout(), clip.rotations
    if detail := clip.detail:
        layout = SourceLayout.of(source, detail.skeleton)
        world = np.concatenate([world, detail.world(world)], axis=1)
    names, rotations = [], []
    for chain, joints in measure.chains.items():
        start, end, fractions = map(list, zip(*layout.along(chain, joints), strict=True))
        links = slerp(world[:, start], world[:, end], np.array(fractions))
        rotations.append(
            inverse(np.concatenate([world[:, [BONE_INDEX[chain]]], links[:, :-1]], axis=1)) @ links
        )
        names += [link_name(chain, number) for number in range(len(start))]
    nowhere = np.zeros((len(names), 3))
    own = Detail.of_bones(DetailSkeleton(tuple(names), nowhere, nowhere), np.concatenate(rotations, axis=1))
    return replace(clip, detail=merged([own, detail]))


def with_toes_of(played: Detail | None, source: Detail | None) -> Detail | None:
    """The source's detail again, but for the toes, which the floor has had a say in."""
    if not played or not source:
        return source
    rotations = source.rotations.copy()
    for name in source.skeleton.index.keys() & {side + "ToeBase" for side in SIDES}:
        rotations[:, source.skeleton.index[name]] = played.rotations[:, played.skeleton.index[name]]
    return replace(source, rotations=rotations)
