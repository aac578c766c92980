"""How low each region of a posed body reaches, from the few points of its skin that can be lowest."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, DETAIL_NAMES, SIDES
from second_skin.body.detail import CHAINS, link_name, parent_of
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_quaternion, from_rotvec, identity, rotate
from second_skin.body.skeleton import Skeleton

# A region is named after the joint that it lies around: the seat, the back, the head, and then each
# elbow and hand, and each knee and foot.
REGIONS = ("Hips", "Spine1", "Head", *(s + p for s in SIDES for p in ("ForeArm", "Hand", "Leg", "Foot")))
REGION_BONES = np.array([BONE_INDEX[name] for name in REGIONS])
SOLES = [REGIONS.index(side + "Foot") for side in SIDES]
MOST_LINKS = 8  # a spine or a neck of more bones is taken as straight
# The bones that carry skin: the solved ones, and then the detail.
NAMES = (*BONE_NAMES, *DETAIL_NAMES, *(link_name(chain, n) for chain in CHAINS for n in range(MOST_LINKS)))
PARENTS = np.array([-1, *(NAMES.index(parent_of(name)) for name in NAMES[1:])])
_SOLVED = len(BONE_NAMES)
# For each solved bone, the regions of the half nearer to the hips and of the other half.
_HALVES = {
    "Hips": ("Hips", "Hips"),
    "Spine": ("Hips", "Spine1"),
    "Spine1": ("Spine1", "Spine1"),
    "Neck": ("Spine1", "Head"),
    "Head": ("Head", "Head"),
    "Shoulder": ("Spine1", "Spine1"),
    "Arm": ("Spine1", "ForeArm"),
    "ForeArm": ("ForeArm", "Hand"),
    "Hand": ("Hand", "Hand"),
    "UpLeg": ("Hips", "Leg"),
    "Leg": ("Leg", "Foot"),
    "Foot": ("Foot", "Foot"),
}
_TRIALS = 3000  # poses in which the lowest points are looked for
_FEWEST_TRIALS, _WORK = 500, 2_000_000  # a dense region gets fewer: trials times vertices
_ERROR = 0.001  # m by which a point may be lower than all those that are kept
_SOFTNESS = 0.01  # m; points that are this much higher still bear some of the weight
_BLOCK = 512  # frames at once, which bounds the memory for a long take


@dataclass(frozen=True, eq=False)
class Binding:
    """Skin on the bones of NAMES, in the T-pose's axes."""

    bones: Ints  # (vertices, influences)
    weights: Floats  # (vertices, influences)
    positions: Floats  # (vertices, influences, 3) from the head of each of those bones
    heads: Floats  # (bones, bones, 3) each head from the hips, as a sum of steps that turn with its ancestors
    rests: Floats  # (bones, 3, 3) how each detail bone lies in its parent while nothing drives it


def solved_heads(skeleton: Skeleton, real: Container[str] = BONE_NAMES) -> Floats:
    """As `Binding.heads`, for the solved bones alone. One that is not `real` goes with its parent."""
    heads, movers = np.zeros((len(NAMES), len(NAMES), 3)), [0]
    for bone, parent in enumerate(PARENTS[1:_SOLVED].tolist(), 1):
        movers.append(bone if NAMES[bone] in real else movers[parent])
        heads[bone] = heads[parent]
        heads[bone, movers[parent]] += skeleton.offsets[bone]
    return heads


def _generations(used: Ints) -> list[tuple[Ints, Ints]]:
    """The detail bones with their parents, parents first, as far down as any that is used."""
    depths = np.zeros(len(NAMES), int)
    for bone in range(_SOLVED, len(NAMES)):
        depths[bone] = depths[PARENTS[bone]] + 1
    generations = (np.flatnonzero(depths == depth + 1) for depth in range(depths[used].max(initial=0)))
    return [(bones, PARENTS[bones]) for bones in generations]


class _Region(NamedTuple):
    used: Ints  # the rows of `_terms` that matter to it
    terms: Floats  # (used, points)
    positions: Floats  # (points, 4) from its joint in the T-pose, and a 1


class Surface:
    """A skinned point's height is linear in the bones' rotations, so all heights are a matrix product."""

    def __init__(self, skeleton: Skeleton, binding: Binding, size: float) -> None:
        self._rests, self._softness = binding.rests, _SOFTNESS * size
        tips = (binding.heads.sum(1)[binding.bones] + binding.positions) * binding.weights[..., None]
        points = tips.sum(1) + skeleton.heads[0]
        regions, trials = _regions(skeleton, binding, points), _trial_ups()
        self._regions: list[_Region] = []
        for region, bone in enumerate(REGION_BONES):
            own = np.flatnonzero(regions == region)
            terms = _terms(binding, own) if len(own) else binding.heads[bone].reshape(-1, 1)
            used = np.flatnonzero(terms.any(1))
            terms = terms[used].astype(np.float32)
            kept = _lowest_points(
                trials[: max(_WORK // terms.shape[1], _FEWEST_TRIALS), used] @ terms, _ERROR * size
            )
            positions = points[own[kept]] - skeleton.heads[bone] if len(own) else np.zeros((1, 3))
            self._regions.append(
                _Region(used, terms[:, kept], np.insert(positions, 3, 1, axis=1).astype(np.float32))
            )
        self._generations = _generations(np.concatenate([each.used for each in self._regions]) // 3)
        self._columns: tuple[object, Ints, Ints] = (None, np.zeros(0, int), np.zeros(0, int))

    def lows(self, clip: Clip) -> Floats:
        """(frames, regions): the height of each one's lowest point."""
        if len(clip) == 1:
            # For a live pose, the calls cost more than the zeros of one wide product.
            terms, starts = self._joined
            heights = self._ups(clip, slice(1)) @ terms
            lowest: Floats = np.minimum.reduceat(heights, starts, axis=1) + clip.roots[:, 2:]
            return lowest
        lows = np.empty((len(clip), len(REGIONS)))
        for block, region, heights in self._heights(clip):
            lows[block, region] = heights.min(1)
        lows += clip.roots[:, 2:]
        return lows

    def bearings(self, clip: Clip) -> tuple[Floats, Floats]:
        """`lows`, and (frames, regions, 3) from each region's joint to about where it would bear weight."""
        lows, sums = np.empty((len(clip), len(REGIONS))), np.empty((len(clip), len(REGIONS), 4))
        for block, region, heights in self._heights(clip):
            lows[block, region] = lowest = heights.min(1)
            heights -= lowest[:, None] + np.float32(3 * self._softness)
            fractions = np.square(np.minimum(heights, 0, out=heights), out=heights)
            sums[block, region] = fractions @ self._regions[region].positions
        return lows + clip.roots[:, 2:], rotate(
            clip.rotations[:, REGION_BONES], sums[..., :3] / sums[..., 3:]
        )

    def _heights(self, clip: Clip) -> Iterator[tuple[slice, int, Floats]]:
        """For each block of frames and each region, (frames, points) above the hips."""
        for start in range(0, len(clip), _BLOCK):
            block = slice(start, start + _BLOCK)
            ups = self._ups(clip, block)
            for region, (used, terms, _) in enumerate(self._regions):
                yield block, region, ups.take(used, axis=1) @ terms

    def _ups(self, clip: Clip, block: slice) -> Floats:
        """(frames, 3 * bones): each bone's view of up."""
        ups = clip.rotations[block, :, 2]
        if self._generations:
            local = self._rests[None].repeat(len(ups), 0)
            if detail := clip.detail:
                theirs, ours = self._detail_columns(detail.skeleton.names)
                local[:, ours] = detail.rotations[block, theirs]
            ups = np.concatenate([ups, local[:, _SOLVED:, 2]], axis=1)
            for bones, parents in self._generations:
                ups[:, bones] = (ups.take(parents, 1)[:, :, None] @ local.take(bones, 1))[:, :, 0]
        return ups.reshape(len(ups), -1).astype(np.float32)

    @cached_property
    def _joined(self) -> tuple[Floats, Ints]:
        """All regions' terms side by side, and the column at which each starts."""
        starts = np.cumsum([0, *(each.terms.shape[1] for each in self._regions)])
        joined = np.zeros((3 * (len(NAMES) if self._generations else _SOLVED), starts[-1]), np.float32)
        for start, (used, terms, _) in zip(starts, self._regions, strict=False):
            joined[used, start : start + terms.shape[1]] = terms
        return joined, starts[:-1]

    def _detail_columns(self, names: tuple[str, ...]) -> tuple[Ints, Ints]:
        if names != self._columns[0]:
            theirs = [number for number, name in enumerate(names) if name in NAMES]
            self._columns = (
                names,
                np.array(theirs, int),
                np.array([NAMES.index(names[n]) for n in theirs], int),
            )
        return self._columns[1:]


def _lowest_points(heights: Floats, error: float) -> Ints:
    """Few columns of `heights` (trials, vertices), of which one is within `error` of the lowest in each."""
    winners = np.unique(heights.argmin(1))
    heights = heights[:, winners]
    serves = heights <= heights.min(1, keepdims=True) + error
    counts, waiting, kept = serves.sum(0), np.ones(len(serves), bool), []
    while counts.any():
        kept.append(best := counts.argmax())
        counts -= serves[served := waiting & serves[:, best]].sum(0)
        waiting &= ~served
    lowest: Ints = winners[kept]
    return lowest


def _terms(binding: Binding, vertices: Ints) -> Floats:
    """(3 * bones, vertices): times each bone's view of up, these add up to a height above the hips."""
    rows, bones, weights = np.arange(len(vertices)), binding.bones[vertices], binding.weights[vertices]
    fractions, own = np.zeros((len(rows), len(NAMES))), np.zeros((len(rows), len(NAMES), 3))
    for bone, weight, position in zip(
        bones.T, weights.T, binding.positions[vertices].swapaxes(0, 1), strict=True
    ):
        fractions[rows, bone] += weight
        own[rows, bone] += weight[:, None] * position
    terms: Floats = (fractions @ binding.heads.reshape(len(NAMES), -1) + own.reshape(len(rows), -1)).T
    return terms


def _regions(skeleton: Skeleton, binding: Binding, points: Floats) -> Ints:
    bones = binding.bones[np.arange(len(points)), binding.weights.argmax(1)]
    while (bones >= _SOLVED).any():
        bones = np.where(bones >= _SOLVED, PARENTS[bones], bones)
    table = []
    for name in BONE_NAMES:
        side = next((side for side in SIDES if name.startswith(side)), "")
        halves = _HALVES[name.removeprefix(side)]
        table.append([REGIONS.index(half if half in REGIONS else side + half) for half in halves])
    reach = (skeleton.tails - skeleton.heads)[bones]
    is_far = ((points - skeleton.heads[bones] - reach / 2) * reach).sum(1) > 0
    regions: Ints = np.array(table)[bones, is_far.astype(int)]
    return regions


@cache
def _trial_ups() -> Floats:
    """(trials, 3 * bones): each bone's view of up, in bodies that lie every way, straight or bent."""
    random = np.random.default_rng(0)
    bends = random.normal(size=(_TRIALS, len(NAMES), 3)) * random.uniform(0, 1, (_TRIALS, 1, 1))
    bends[:, -len(CHAINS) * MOST_LINKS :] /= 4
    world = from_rotvec(bends)
    world[:, 0] = from_quaternion(random.normal(size=(_TRIALS, 4)))
    # Most of the time is spent on nearly flat soles.
    world[::4, 0] = identity(1)
    for bone, parent in enumerate(PARENTS[1:].tolist(), 1):
        world[:, bone] = world[:, parent] @ world[:, bone]
    return world[:, :, 2].reshape(_TRIALS, -1).astype(np.float32)
