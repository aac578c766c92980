import json
import math
from dataclasses import asdict

import pytest

from second_skin_addon.live.origin import ORIGIN, Bake, Origin, origin_of
from second_skin_addon.settings.recipe import Recipe
from support import rigs

OPTIONS = {"contacts": False, "arm_spacing": math.radians(10), "leg_spacing": math.radians(-5), "height": 0.1}


@pytest.fixture
def armature(addon):
    return rigs.add_armature(rigs.humanoid(fingers=False)[0], mesh=False)


def stored(recipe):
    origin = Origin("take", None, None, recipe, "armature", [], 30.0, 10.0, 0.0, "walk", "")
    return {"version": 1, **asdict(origin)}


def bake_of(fields, armature):
    return Bake(None, origin_of({ORIGIN: json.dumps(fields)}), armature)


@pytest.mark.parametrize("name", OPTIONS)
def test_an_action_knows_that_an_option_has_changed(addon, armature, name):
    bake = bake_of(stored(Recipe.of(addon, armature)), armature)
    assert not bake.has_other_options(Recipe.of(addon, armature))
    setattr(armature.second_skin, name, OPTIONS[name])
    assert bake.has_other_options(Recipe.of(addon, armature))


def test_an_action_from_before_contacts_counts_as_baked_without_them(addon, armature):
    fields = stored(Recipe.of(addon, armature))
    for name in OPTIONS:
        del fields["recipe"]["retarget"][name]
    assert bake_of(fields, armature).has_other_options(Recipe.of(addon, armature))
    armature.second_skin.contacts = False
    assert not bake_of(fields, armature).has_other_options(Recipe.of(addon, armature))
