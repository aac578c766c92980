import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from second_skin.errors import SecondSkinError
from second_skin.sensors.inertial.files import InertialRows, parse_inertial
from second_skin.sensors.inertial.recording import read_inertial_recording
from second_skin.sensors.inertial.sensor import InertialSensor
from second_skin.sensors.inertial.suit import parse_inertial_suit
from support.inertial import write_inertial

HEADER = "time,sensor,gx,gy,gz,ax,ay,az,mx,my,mz\n"
TEXT = HEADER + "0,0,0.1,0,0,0,0,9.8,20,0,-40\n0.01,0,0.2,0,0,0,0,9.8,,,\n"


def columns(text):
    return np.column_stack(list(vars(parse_inertial(text, "a.csv")).values()))


def recording(tmp_path, times, sensors, force=9.8, spin=0.1):
    vectors = [np.tile(np.array([0, 0, 1]) * size, (len(times), 1)) for size in (spin, force, np.nan)]
    write_inertial(tmp_path / "a.csv", InertialRows(np.array(times), np.array(sensors), *vectors))
    return read_inertial_recording([tmp_path / "a.csv"], [])


@pytest.mark.parametrize(
    "text", [TEXT.replace(",", ";").replace(".", ","), "# log\n" + TEXT.replace(",,,", ",NaN,nan,nan")]
)
def test_the_quick_reader_and_the_tolerant_one_agree(text):
    np.testing.assert_array_equal(columns(text), columns(TEXT))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("9.8,,,", "9.8,1,,", "line 3: only some of mx"),
        ("0.2,", "2000,", "line 3.*cannot be rad/s"),
        ("9.8,,,", ",,,", "line 3: az is empty"),
        ("0.01,0", "0.01,0.5", "line 3: sensor is 0.5"),
        ("0.2,", "1e999,", "line 3: gx"),
    ],
)
def test_a_bad_row_is_named(old, new, message):
    with pytest.raises(SecondSkinError, match=message):
        columns(TEXT.replace(old, new))


@given(st.integers(0, len(TEXT)), st.text('0123456789,.-e\n;x"', max_size=8))
def test_any_damage_gives_readings_or_a_message(position, junk):
    with contextlib.suppress(SecondSkinError):
        assert np.isfinite(columns(TEXT[:position] + junk + TEXT[position + 1 :])[:, [0, 1, 5, 6, 7]]).all()


def test_only_a_file_with_a_gyroscope_is_recognised(tmp_path):
    others = [
        HEADER + "0,0,,,,0,0,9.8,,,\n",
        "time,sensor,ax,ay,az\n0,0,0,0,9.8\n",
        "sensor,bone,qw,qx,qy,qz\n",
    ]
    assert [InertialSensor.recognises(tmp_path, head) for head in (TEXT, *others)] == [
        True,
        False,
        False,
        False,
    ]


def test_rounded_staggered_and_missing_rows_fall_on_one_beat(tmp_path):
    ticks, sensors = np.divmod(np.delete(np.arange(9 * 300), range(900, 918)), 9)
    found = recording(tmp_path, 1.7e9 + np.round((ticks + sensors / 9) / 60, 3), sensors)
    assert (found.period, found.start, found.compass_period) == (pytest.approx(1 / 60, rel=1e-4), 0, 0)
    assert found.ticks.tolist() == np.unique(ticks).tolist()
    assert np.isfinite(found.raw[:, :, :2]).all()


@pytest.mark.parametrize(
    ("steps", "nodes", "options", "message"),
    [
        ([0, 16, 32], 9, {}, "times in seconds"),
        ([0], 9, {}, "no motion"),
        ([0, 0.01, 0.02, 900], 9, {}, "nothing follows time 0.02"),
        ([0, 0.01], 9, {"force": 1.0}, "in m/s2"),
        ([0, 0.01], 9, {"spin": 80.0}, "not degrees"),
        ([0, 0.01], 4, {}, "Give a layout"),
    ],
)
def test_wrong_units_and_layouts_are_explained(tmp_path, steps, nodes, options, message):
    with pytest.raises(SecondSkinError, match=rf"a\.csv: .*{message}"):
        recording(tmp_path, np.repeat(steps, nodes), np.tile(np.arange(nodes), len(steps)), **options)


@pytest.mark.parametrize(("row", "message"), [("1,Head,0,0,0,0", "length 0"), ("0,Head,1,0,0,0", "already")])
def test_a_bad_layout_is_named(row, message):
    with pytest.raises(SecondSkinError, match=f"line 3: .*{message}"):
        parse_inertial_suit(f"sensor,bone,qw,qx,qy,qz\n0,Hips,1,0,0,0\n{row}\n", "suit.csv")


def test_an_empty_layout_does_not_give_way_to_a_built_in_one(tmp_path):
    recording(tmp_path, np.repeat([0, 0.01], 9), np.tile(np.arange(9), 2))
    (tmp_path / "suit.csv").touch()
    with pytest.raises(SecondSkinError, match=r"suit\.csv: no header"):
        read_inertial_recording([tmp_path / "a.csv"], [tmp_path / "suit.csv"])
