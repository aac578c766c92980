import pytest

from second_skin.body.bvh_reader import read_bvh
from second_skin.files.code_pages import decode_names
from second_skin.retarget.bone_map import BoneMap, read_bone_map, write_bone_map

NAMES = [
    ("cp1252", "Hüfte Fuß_L"),
    ("cp1252", "Tête Épaule"),
    ("cp1252", "Muñeca Coração"),
    ("cp1251", "Таз Бедро_Л"),
    ("cp1251", "ГОЛОВА ШЕЯ"),
    ("cp1251", "голова рука"),
    ("gbk", "骨盆 左大腿"),
    ("gbk", "头 右手"),
    ("cp949", "골반 왼쪽다리"),
    ("cp949", "머리 목"),
    ("cp932", "センター 左ボーン"),  # the second byte of one letter is a brace
    ("cp932", "下半身 右腕"),
    ("cp950", "骨盆 左大腿"),
]
BVH = """# {2}
HIERARCHY
ROOT {0}
{{ OFFSET 0 0 0 CHANNELS 1 Xrotation
JOINT {1}
{{ OFFSET 0 1 0 }} }}
MOTION
Frames: 1
Frame Time: 0.1
0
"""


@pytest.mark.parametrize(("page", "names"), NAMES)
def test_a_bvh_keeps_its_names_and_says_that_they_are_a_guess(tmp_path, caplog, page, names):
    (tmp_path / "a.bvh").write_bytes(BVH.format(*names.split(), "").encode(page))
    assert read_bvh(tmp_path / "a.bvh").names == tuple(names.split())
    assert f"({page}), such as '{names.split()[0]}'" in caplog.text


@pytest.mark.parametrize(("page", "name"), [("utf-8", "Таз"), ("utf-16", "Таз"), ("cp1251", "Hips")])
def test_names_that_are_certain_get_no_warning(tmp_path, caplog, page, name):
    (tmp_path / "a.bvh").write_bytes(BVH.format(name, "Leg", "Юля").encode(page))
    assert read_bvh(tmp_path / "a.bvh").names == (name, "Leg")
    assert not caplog.text


@pytest.mark.parametrize(("page", "names"), NAMES)
def test_the_labels_of_a_binary_file(caplog, page, names):
    labels = ["LASI", "", *names.split()]
    assert decode_names([label.encode(page) for label in labels], "a.c3d") == labels
    assert "a.c3d: not UTF-8" in caplog.text


def test_a_label_that_is_cut_inside_a_letter_costs_no_other():
    labels = ["左大腿".encode("gbk")[:-1], b"LASI", "右手".encode("gbk"), "骨盆".encode("gbk")]
    assert decode_names(labels, "a.c3d")[1:] == ["LASI", "右手", "骨盆"]


@pytest.mark.parametrize(("page", "names"), NAMES)
def test_a_bone_map_keeps_its_names_and_says_that_they_are_a_guess(tmp_path, caplog, page, names):
    write_bone_map(path := tmp_path / "map.json", BoneMap({"Hips": names}))
    path.write_bytes(path.read_text("utf-8").encode(page))
    assert read_bone_map(path).bones == {"Hips": names}
    assert f"({page}), such as '{names}'" in caplog.text
