from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.sensors.base import Layouts
from second_skin.sensors.inertial.calibration import (
    NodeCalibration,
    corrections,
    format_inertial_calibration,
    parse_inertial_calibration,
    write_inertial_calibration,
)
from second_skin.sensors.inertial.guide import Guide, demonstration
from second_skin.sensors.inertial.sensor import InertialSensor
from second_skin.simulate.virtual_inertial import VirtualNodes
from support.inertial import NINE, sensed, write_readings

NODES = VirtualNodes.sewn(NINE, flaws=6)
READINGS = sensed(demonstration(STANDARD_SKELETON).resampled(1 / 30), NINE, NODES)


def guided(readings):
    guide = Guide(NINE.nodes, 1 / 30)
    for each in readings:
        guide.add(each)
    return guide


def test_nine_positions_show_every_flaw(tmp_path):
    guide = guided(READINGS)
    assert guide.is_complete
    offsets, scales = corrections(guide.result(), NINE.nodes)
    assert (np.abs(offsets - NODES.offsets).max((0, 2)) < (0.002, 0.02, 0.2)).all()
    assert scales[:, 1] == pytest.approx(NODES.scales[:, 1], abs=0.003)
    write_inertial_calibration(tmp_path / "mine.json", guide.result())
    file = write_readings(tmp_path / "a.csv", READINGS[:20], NINE.nodes, 1 / 30)
    _, samples = InertialSensor.read_files([file], Layouts((tmp_path / "mine.json",)))
    assert np.linalg.norm(np.mean([each.readings[:, 1] for each in samples], 0), axis=1) == pytest.approx(
        9.807, abs=0.03
    )


def test_the_guide_waits_for_new_positions_and_refuses_too_few():
    guide = guided(np.concatenate([READINGS[:120]] * 2))
    assert (guide.instruction(), guide.is_complete) == ("4/9 Stand it on the other side", False)
    with pytest.raises(SecondSkinError, match="Node 0: it lay on too few sides"):
        guide.result()


@pytest.mark.parametrize(("instrument", "factor", "cause"), [(2, 1.6, "compass"), (1, 1.15, "accelerometer")])
def test_a_disturbed_calibration_is_refused(instrument, factor, cause):
    readings = READINGS.copy()
    readings[210:300, 4, instrument] *= factor
    with pytest.raises(SecondSkinError, match=f"Node 4: its {cause}"):
        guided(readings).result()


def test_a_dead_node_is_left_out():
    readings = READINGS.copy()
    readings[:, 2] = np.nan
    assert list(guided(readings).result()) == [0, 1, 3, 4, 5, 6, 7, 8]


def test_the_file_keeps_every_digit_and_is_checked():
    calibration = {3: NodeCalibration(hard_iron=(0.1, 1 / 3, -2.0))}
    text = format_inertial_calibration(calibration)
    assert parse_inertial_calibration(text, "") == calibration
    for wrong, cause in (
        (text.replace('"version": 1', '"version": 2'), "Update"),
        (format_inertial_calibration({3: replace(calibration[3], hard_iron=(1.0,))}), "three numbers"),
        (text.replace("1.0", "0.0"), "above 0"),
    ):
        with pytest.raises(SecondSkinError, match=cause):
            parse_inertial_calibration(wrong, "a.json")
