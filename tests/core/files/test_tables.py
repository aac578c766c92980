import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from second_skin.body.skeleton import BONE_NAMES, STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.files.table import TABLE_LIMIT, parse_table
from second_skin.sensors.optical.files import (
    format_stage,
    format_suit,
    parse_stage,
    parse_suit,
    read_stage,
    read_suit,
)
from second_skin.simulate.stage import ring_stage

SUIT = (
    "tag,channel,bone,x,y,z,nx,ny,nz\n0,0,Head,0.065,-0.07,1.69,0,-1,0\n1,17,LeftHand,0.8,0.062,1.44,0,0,2\n"
)
STAGE = format_stage(ring_stage(4))
SAVED_AS = {
    "utf-8 with a mark": SUIT.encode("utf-8-sig"),
    "utf-16": SUIT.encode("utf-16"),
    "utf-16 with no mark": SUIT.encode("utf-16-be"),
    "windows line ends": SUIT.replace("\n", "\r\n").encode(),
    "old mac line ends": SUIT.replace("\n", "\r").encode(),
    "semicolons and decimal commas": SUIT.replace(",", ";").replace(".", ",").encode(),
    "tabs": SUIT.replace(",", "\t").encode(),
    "spaces": SUIT.replace(",", "  ").encode(),
    "upper case": SUIT.upper().encode(),
    "reordered": "\n".join(",".join(line.split(",")[::-1]) for line in SUIT.split("\n")).encode(),
    "blank rows": SUIT.replace("\n", "\n\n,,,\n").encode(),
    "a title in a code page": f"Anzug für Zoë, 2. Fassung\n\n{SUIT}".encode("cp1252"),
    "comments": SUIT.replace("\n1,", "\n# the hand, at last\n#0,1,Head\n1,").encode(),
    "trailing commas": SUIT.replace("\n", ",\n").encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "suit.csv").write_bytes(SAVED_AS[form])
    suit = read_suit(tmp_path / "suit.csv")
    assert suit.names == ("0:0", "1:17")
    assert [BONE_NAMES[bone] for bone in suit.bones] == ["Head", "LeftHand"]
    assert suit.positions.tolist() == [[0.065, -0.07, 1.69], [0.8, 0.062, 1.44]]
    assert suit.normals.tolist() == [[0, -1, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.69", "NaN", "line 2: z is 'NaN'"),
        ("1.69", "1e999", "line 2: z is '1e999'"),
        ("1.69", "", "line 2: z is empty"),
        ("1.69", '"1,690"', "line 2: z is '1,690'.*decimals or thousands"),
        ("1.69", "1,69", "line 2: 10 values for 9 columns"),
        ("1,17", "#DIV/0!,17", "line 3: tag is '#DIV/0!'"),
        ("1,17", "0,0", "line 3: channel 0 of tag 0 is already on line 2"),
        ("1,17", "1,18", "line 3: channel is 18"),
        ("LeftHand", "LeftHnad", "line 3: there is no bone 'LeftHnad'. Did you mean LeftHand"),
        ("0.8,0.062,1.44", "800,62,1440", "line 3: .*metres, not millimetres"),
        ("0,0,2", "0,0,0", "line 3: .*no direction"),
        (",nz", ",normal", "line 1: no column nz"),
    ],
)
def test_a_wrong_suit_names_the_place_and_the_cause(old, new, message):
    with pytest.raises(SecondSkinError, match=f"my.csv, {message}"):
        parse_suit(SUIT.replace(old, new), "my.csv")


def test_a_wrong_stage_names_the_cause():
    with pytest.raises(SecondSkinError, match="no row for projector 2"):
        parse_stage(STAGE.replace("\n2,", "\n7,"), "my.csv")
    in_millimetres = ring_stage(4)
    in_millimetres.parameters[:, [0, 1, 2, 4, 5, 6]] /= 1000
    with pytest.raises(SecondSkinError, match=r"line 2: .*millimetres"):
        parse_stage(format_stage(in_millimetres), "my.csv")
    with pytest.raises(SecondSkinError, match="Is it the right file"):
        parse_stage(SUIT, "my.csv")


def test_stages_and_suits_are_written_exactly():
    assert np.array_equal(parse_stage(STAGE, "").parameters, ring_stage(4).parameters)
    suit = read_suit("full-body")
    assert np.array_equal(parse_suit(format_suit(suit), "").positions, suit.positions)


def test_an_oversized_table_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(TABLE_LIMIT + 1)
    with pytest.raises(SecondSkinError, match="limit of 16 MB"):
        read_stage(tmp_path / "big.csv")


@given(st.integers(0, 200), st.integers(0, 8), st.text(',;"\n\t.-e019 xN\0', max_size=12))
def test_any_edit_gives_a_table_or_a_clear_error(position, length, text):
    with contextlib.suppress(SecondSkinError):
        assert np.isfinite(parse_suit(SUIT[:position] + text + SUIT[position + length :], "").positions).all()
    with contextlib.suppress(SecondSkinError):
        assert np.isfinite(
            parse_stage(STAGE[:position] + text + STAGE[position + length :], "").parameters
        ).all()


def test_the_built_in_body_and_suits_are_those_of_the_captures(shared):
    table = parse_table((shared / "captures/skeleton.csv").read_text(), "", ["bone"])
    assert tuple(table.words("bone")) == BONE_NAMES
    assert np.array_equal(table.numbers("x", "y", "z"), STANDARD_SKELETON.heads)
    for name in ("full-body", "left-arm"):
        assert format_suit(read_suit(name)) == format_suit(read_suit(shared / f"captures/suit-{name}.csv"))
