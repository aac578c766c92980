from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Pose
from second_skin.body.rotations import angle_between, from_rotvec, rotate
from second_skin.body.skeleton import BONE_NAMES, STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.files.state import dump_state, load_state, restore, snapshot
from second_skin.pipeline.inputs import solve
from second_skin.sensors.base import Estimate, Layouts
from second_skin.sensors.inertial.calibration import NodeCalibration, write_inertial_calibration
from second_skin.sensors.inertial.files import read_inertial
from second_skin.sensors.inertial.limb.layout import LimbLayout, built_in_limb
from second_skin.sensors.inertial.limb.sensor import LimbSensor
from second_skin.sensors.inertial.wire import NodeReading, encode_reading
from second_skin.sensors.registry import Sources, kind_of_file
from second_skin.simulate.virtual_limb import Flaws
from support.inertial import write_inertial
from support.limb import ARM, LOWER, UPPER, Script
from support.suit import Bench

TRUE = Flaws(0, 0, 0)
LIFT = Script(5.5, [(1, 4, UPPER, (0, 90, 0))])
SWING = Script(4, [(1, 0.8, UPPER, (0, 0, -80)), (2.5, 1, UPPER, (40, 0, 0))])
ALONE = Estimate(Pose.rest(STANDARD_SKELETON), None, True, np.zeros(len(BONE_NAMES), bool))
HEADER = "time,sensor,ax,ay,az\n"


def periods(readings, nodes=(0, 1), rate=60):
    """Each period's bytes, with the counter about to wrap."""
    return [
        b"".join(
            encode_reading(NodeReading(node, 200 + count, pair[position], rate=rate))
            for position, node in enumerate(nodes)
        )
        for count, pair in enumerate(readings)
    ]


def observed(sensor, chunks, start=0, estimate=ALONE):
    samples = (each for n, chunk in enumerate(chunks, start) for each in sensor.feed(0, chunk, n / 60))
    return [sensor.observe(sample, estimate).orientations for sample in samples]


def errors(script, clip):
    return script.errors(clip.rotations[:, script.limb.bones])[40:]


@pytest.mark.parametrize("live", [True, False])
def test_a_slow_lift_is_within_three_degrees_and_the_body_stays_put(tmp_path, live):
    clip = solve(LIFT.write(tmp_path / "arm.csv"), live=live)
    assert clip.frame_time == pytest.approx(1 / 60)
    assert errors(LIFT, clip).max() < 3
    assert np.ptp(clip.roots, axis=0).max() < 0.001
    assert np.degrees(angle_between(clip.rotations[:, 2], np.eye(3))).max() < 1


def test_any_two_bones_that_meet_can_be_laid_out_in_any_way(tmp_path):
    layout = tmp_path / "layout.csv"
    layout.write_text(
        "sensor,bone,qw,qx,qy,qz\n4,RightLeg,.5,.5,.5,.5\n9,RightUpLeg,0,1,0,0\n2,Head,1,0,0,0\n"
    )
    limb = LimbLayout(
        np.array([9, 4]), built_in_limb("right-leg").bones, np.array([[0.0, 1, 0, 0], [0.5] * 4])
    )
    script = Script(5, [(1, 4, UPPER, (-70, 0, 0)), (1, 4, LOWER, (60, 0, 0))], limb, 30)
    assert (
        errors(script, solve(script.write(tmp_path / "leg.csv", TRUE), layouts=[layout], live=True)).max() < 3
    )
    layout.write_text(layout.read_text().replace("RightLeg", "LeftLeg"))
    with pytest.raises(SecondSkinError, match=r"layout\.csv.*do not meet"):
        solve(tmp_path / "leg.csv", layouts=[layout])


def test_a_calibration_takes_out_a_large_bias_and_is_kept_in_the_settings(tmp_path):
    rows = read_inertial(LIFT.write(tmp_path / "arm.csv", TRUE))
    scale, offset = (1.05, 0.95, 1.0), (1.0, -1.0, 2.0)
    write_inertial(tmp_path / "arm.csv", replace(rows, accelerometers=rows.accelerometers / scale + offset))
    write_inertial_calibration(tmp_path / "nodes.json", dict.fromkeys((0, 1), NodeCalibration(scale, offset)))
    missed = []
    for layouts in ([], [tmp_path / "nodes.json"]):
        sensor, samples = LimbSensor.read_files([tmp_path / "arm.csv"], Layouts(tuple(layouts)))
        twin = LimbSensor.from_settings(sensor.settings())
        missed.append(
            LIFT.errors(np.array([twin.observe(each, ALONE).orientations.rotations[:2] for each in samples]))[
                -1
            ].max()
        )
    assert missed[1] < 0.5 < 5 < missed[0]


def test_only_files_without_a_gyroscope_are_ours(tmp_path):
    path = Script(0.1).write(tmp_path / "arm.csv")
    assert kind_of_file(path) is LimbSensor
    assert LimbSensor.recognises(path, HEADER + "0,0,0,0,9.8\n")
    assert not LimbSensor.recognises(path, "time,sensor,gx,gy,gz,ax,ay,az\n0,0,0,0,0,0,0,9.8\n")


@pytest.mark.parametrize(
    ("times", "sensors", "reading", "message"),
    [
        ((0, 0.02), (0, 1, 2), 9.8, "two sensors, and this has 3"),
        ((0,), (0, 1), 9.8, "one instant"),
        ((0, 20, 40), (0, 1), 9.8, "times in seconds"),
        ((0, 0.02, 0.04, 9e6), (0, 1), 9.8, "nothing follows 0.04"),
        ((0, 0.02), (0, 1), 1, "Give m/s2"),
    ],
)
def test_a_wrong_file_is_explained(tmp_path, times, sensors, reading, message):
    path = tmp_path / "arm.csv"
    path.write_text(HEADER + "".join(f"{time},{node},0,0,{reading}\n" for time in times for node in sensors))
    with pytest.raises(SecondSkinError, match=rf"arm\.csv.*{message}"):
        solve(path)


def test_a_live_take_replays_to_the_same_poses(tmp_path):
    chunks = periods(SWING.readings(TRUE))
    chunks[70], chunks[200] = chunks[70][:-3], b"?"
    in_threes = SWING.times[[0, *np.minimum((np.arange(1, 240) + 2) // 3 * 3, 239)]]
    bench = Bench([(in_threes + 0.002, chunks)], Sources.of([LimbSensor(ARM)]))
    bench.run(1.4)
    bench.loop.start_take(tmp_path / "a.take")
    bench.run()
    bench.loop.close()
    seen = np.array([each.solution.pose.rotations for each in bench.frames])
    replayed = solve(tmp_path / "a.take", live=True)
    assert np.array_equal(replayed.rotations, seen[-len(replayed) :])
    for last in (seen[-1], solve(tmp_path / "a.take").rotations[-1]):
        assert SWING.errors(last[ARM.bones])[-1].max() < 8


@pytest.mark.parametrize("seed", range(3))
def test_any_chunks_and_a_restore_in_the_middle_of_a_swing_change_nothing(seed):
    random, chunks = np.random.default_rng(seed), periods(SWING.readings())[:130]
    chunks[40] = random.bytes(22)
    whole, sensor, found = observed(LimbSensor(ARM), chunks), LimbSensor(ARM), []
    for number, chunk in enumerate(chunks):
        cut = random.integers(len(chunk))
        for piece in (chunk[:cut], chunk[cut:]):
            found += observed(sensor, [piece], number)
            state, sensor = (
                load_state(dump_state(snapshot(sensor))),
                LimbSensor.from_settings(sensor.settings()),
            )
            restore(sensor, state)
    assert len(whole) == 129
    assert np.array_equal([each.rotations for each in found], [each.rotations for each in whole])


def test_a_t_pose_resets_the_heading_and_takes_out_a_nodes_tilt():
    sensor, askew = LimbSensor(ARM), from_rotvec(np.radians([25, 0, 0]))
    observed(sensor, periods(rotate(askew, SWING.readings(TRUE))))
    sensor.begin_t_pose()
    observed(sensor, periods(LIFT.readings()[-30:].repeat(2, 0)), 240)
    assert "T-pose" in sensor.status()
    last = observed(sensor, periods(rotate(askew, Script(1).readings(TRUE))), 300)[-1]
    assert sensor.status() == ""
    assert np.degrees(angle_between(last.rotations, np.eye(3))).max() < 0.5


def test_a_silent_node_and_a_wrong_rate_are_named():
    readings, sensor = Script(1.5).readings(), LimbSensor(ARM)
    bones = observed(sensor, periods(readings, (0, 5)))[-1].bones.tolist()
    assert ARM.bones[0] in bones
    assert ARM.bones[1] not in bones
    assert "Node 1, on LeftForeArm, is silent" in sensor.status()
    assert observed(sensor, periods(readings[:3], rate=30), 90) == []
    assert "send at 30 Hz" in sensor.status()


def test_beside_another_sensor_it_turns_with_the_trunk_and_learns_a_seen_bones_heading():
    sensor, chunks = LimbSensor(ARM), periods(Script(2).readings(TRUE))
    rotations = np.tile(from_rotvec(np.radians([0, 0, 120])), (len(BONE_NAMES), 1, 1))
    beside = replace(ALONE, pose=replace(ALONE.pose, rotations=rotations), leads=False)
    turns = observed(sensor, chunks[:70], 0, beside)[-1]
    assert turns.bones.tolist() == ARM.bones.tolist()
    assert angle_between(turns.rotations, rotations[0]).max() < 0.02
    rotations[ARM.bones] = from_rotvec(np.radians([0, 0, 70]))
    observed(sensor, chunks[70:80], 70, replace(beside, witnessed=~ALONE.witnessed))
    rotations[ARM.bones], seen = np.eye(3), rotations[ARM.bones]
    assert angle_between(observed(sensor, chunks[80:], 80, beside)[-1].rotations, seen).max() < 0.02
