from contextlib import suppress

import numpy as np
import pytest

from second_skin.body.bvh_reader import read_bvh
from second_skin.errors import SecondSkinError

TEXT = """HIERARCHY
ROOT Left hip
{
  OFFSET 5 5 5
  CHANNELS 6 Xposition Yposition Zposition Zrotation Xrotation Yrotation
  JOINT knee {
    OFFSET 2.0 0 0
    CHANNELS 3 Zrotation Xrotation Yrotation
    End Site
    {
      OFFSET 0 1 0
    }
  }
}
MOTION
Frames: 2
Frame Time: .04
1 2 3 0 0 0 0 0 0
1 2 3.5 90 90 0 0 0 0
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "leg.bvh").write_bytes(text.encode(encoding))
    return read_bvh(tmp_path / "leg.bvh")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", "\r\n"), "utf-16"),
        (TEXT.replace("  ", "\t").replace("Frames: ", "Frames:\t") + "\n\n", "utf-8-sig"),
        (TEXT.replace(".", ","), "utf-8"),
        (TEXT.replace("JOINT", "joint").replace("rotation", "ROTATION"), "utf-8"),
        (TEXT.replace("3.5 ", "3.5\n"), "utf-8"),
        (TEXT.replace("Frames: 2", "Frames: 3"), "utf-8"),
    ],
)
def test_the_ways_that_tools_write_it(tmp_path, text, encoding):
    bvh = read(tmp_path, text, encoding)
    positions, turns = bvh.posed(slice(None))
    assert (bvh.names, bvh.parents, bvh.frame_time) == (("Left hip", "knee"), (-1, 0), 0.04)
    assert np.allclose(positions, [[(1, 2, 3), (3, 2, 3)], [(1, 2, 3.5), (1, 4, 3.5)]])
    assert np.allclose(turns[1, 1] @ bvh.ends[1], (0, 0, 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("HIERARCHY", "hello", "not a BVH file"),
        ("MOTION", "", "no MOTION section"),
        ("2.0", "two", "line 7: 'two' is not a usable number"),
        ("3 Zrot", "3 Wrot", "line 8: 'wrotation' is not a channel"),
        ("}\nMOTION", "MOTION", "never closed"),
        (".04", "0", "line 17: the frame time is '0'"),
        ("3.5", "nan", "line 19: 'nan' is not a usable number"),
        ("90 90 0 0 0 0", "90", "line 19: this frame does not have the 9 numbers"),
        ("1 2 3 0", "1 2 3", "line 18: this frame does not have the 9 numbers"),
        ("Frames: 2", "Frames: 50", "says 50, and 2 follow"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(SecondSkinError, match=rf"leg\.bvh.*{message}"):
        read(tmp_path, TEXT.replace(old, new))


def test_a_file_cut_or_holed_anywhere_is_read_or_explained(tmp_path):
    for position in range(len(TEXT)):
        for text in (TEXT[:position], TEXT[:position] + TEXT[position + 7 :]):
            with suppress(SecondSkinError):
                assert np.isfinite(read(tmp_path, text).posed(slice(None))[0]).all()
