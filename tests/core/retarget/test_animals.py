from dataclasses import replace

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.retarget.matching import match_bones
from support.rigs import rig_of, scrambled
from support.sources import SIDES, X, Y, Z, along_x, perform, plain_bones, turn, write

pytestmark = pytest.mark.filterwarnings("ignore:Gimbal lock")
# Spine, chest, neck and head; collarbone to hand; thigh to toes; the tail's tip. In cm, with the hips at 0.
ANIMALS = {
    "dog": (
        [(0, -15, 1), (0, -35, 0), (0, -52, 3), (0, -64, 14)],
        [(4, -44, 2), (7, -50, -10), (7, -44, -26), (7, -45, -44)],
        [(6, 0, -3), (7, -7, -22), (7, 6, -37), (7, 4, -51)],
        (0, 30, 0),
    ),
    "lizard with no tail": (
        [(0, -10, 0), (0, -25, 0), (0, -33, 0), (0, -38, 1)],
        [(1, -30, 0), (4, -30, 0), (12, -28, 0), (13, -31, -7)],
        [(3, 0, 0), (12, -3, 0), (13, 1, -8), (15, -2, -9)],
        None,
    ),
    "hen": (
        [(0, -3, 2), (0, -7, 5), (0, -11, 9), (0, -14, 22)],
        [(1, -9, 7), (4, -9, 8), (13, -6, 8), (22, -9, 8)],
        [(3, 0, 0), (4, -5, -7), (4, 1, -17), (4, -1, -25)],
        (0, 12, 3),
    ),
}


def with_tail(bones, tip):
    root = np.array(bones["Hips"][1])
    links = {f"t{n}": (f"t{n - 1}" if n > 1 else "Hips", root + np.multiply(tip, n / 3)) for n in (1, 2, 3)}
    return bones | links


def animal(name):
    trunk, arm, leg, tail = ANIMALS[name]
    heads = [(0, 0, 0), *trunk, *(np.multiply(head, (x, 1, 1)) for _, x in SIDES for head in arm + leg)]
    bones = {
        bone: (parent, np.divide(head, 100))
        for (bone, (parent, _)), head in zip(plain_bones().items(), heads, strict=True)
    }
    return with_tail(bones, np.divide(tail, 100)) if tail else bones


@pytest.mark.parametrize("name", ANIMALS)
def test_an_animal_is_refused_as_a_character_and_as_a_clip(tmp_path, name):
    still = perform(bones=animal(name))
    for rig in (rig_of(animal(name)), scrambled(rig_of(animal(name)))[0]):
        with pytest.raises(SecondSkinError, match="Hero: not a humanoid"):
            match_bones(rig)
    for folds in (None, along_x(still.rest)):
        with pytest.raises(SecondSkinError, match=r"beast\.bvh: not a humanoid: it .* and has "):
            read_humanoid_bvh(write(tmp_path / "beast.bvh", still, folds))


def test_a_real_elephant_is_refused(shared):
    with pytest.raises(SecondSkinError, match=r"elephant\.bvh: not a humanoid: it stands on four legs"):
        read_humanoid_bvh(shared / "data/bvh/others/truebones_elephant.bvh")


@pytest.mark.parametrize(("folded", "tail"), [(False, False), (True, False), (False, True)])
def test_a_person_may_crawl(tmp_path, folded, tail):
    turns = {"Hips": turn(X, 90)}
    for side, x in SIDES:
        turns |= {side + "UpLeg": turn(X, -110), side + "Leg": turn(X, 70), side + "Arm": turn(Z, -90 * x)}
    crawl = perform(turns, [(0, 0, 0.6)] * 2, with_tail(plain_bones(), 0.5 * Y) if tail else None)
    clip = read_humanoid_bvh(write(tmp_path / "a.bvh", crawl, along_x(crawl.rest) if folded else None))
    assert np.allclose(clip.rotations[:, 0], turn(X, 90), atol=1e-4)


def test_a_hunched_character_may_have_a_tail():
    hunched = perform({"Spine": turn(X, 60)}, bones=with_tail(plain_bones(), 0.5 * Y))
    assert len(match_bones(replace(hunched.rest, heads=hunched.heads[0]))) == 19
