from pathlib import Path

import pytest

from second_skin.errors import SecondSkinError
from second_skin.retarget.bone_map import BoneMap, read_bone_map, write_bone_map

MAP = BoneMap({"Hips": "Becken", "LeftFoot": "Fuß", "Head": "", "LeftHandRing2": "F4"}, {"jawOpen": "Mund"})


def test_a_preset_comes_back_as_saved(tmp_path):
    write_bone_map(tmp_path / "map.json", MAP)
    assert read_bone_map(tmp_path / "map.json") == MAP


def test_the_stored_sample_of_version_2_opens_whole():
    assert read_bone_map(Path(__file__).parents[2] / "samples/v2/bone-map.json") == MAP


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (BoneMap({"LeftHandIndx1": "f"}), "such as LeftHandIndex1"),
        (BoneMap({"Hips": 3}), "Hips must be a name"),
        (BoneMap({}, {"jawOpen": None}), "jawOpen must be a name"),
    ],
)
def test_a_wrong_preset_is_explained(tmp_path, wrong, cause):
    write_bone_map(tmp_path / "map.json", wrong)
    with pytest.raises(SecondSkinError, match=rf"map\.json: a malformed entry.*{cause}"):
        read_bone_map(tmp_path / "map.json")
