import csv

import pytest

from second_skin.body.bvh_writer import write_bvh
from second_skin_cli.main import main
from support.learner import guard, still, turned


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bvh(tmp_path / "guard.bvh", still(guard(), 60, 0.02))
    write_bvh(tmp_path / "bent.bvh", still(turned(guard(), LeftForeArm=(0, 0, -24)), 60, 0.02))
    return tmp_path


def coach(*arguments, status=0):
    with pytest.raises(SystemExit) as stop:
        main(["coach", "--reference", "guard.bvh", "-o", "report.html", *arguments])
    assert stop.value.code == status


def commands(folder):
    return list(csv.reader((folder / "cues.csv").read_text().splitlines()))


def test_cues_are_the_commands_sent(second_skin, folder):
    second_skin("coach", "bent.bvh", "--reference", "guard.bvh", "--cues", "cues.csv", "-o", "report.html")
    sent = [("0.0000", "130"), ("0.5000", "130"), ("1.0000", "130"), ("1.2000", "0")]
    assert commands(folder) == [
        ["time", "bone", "pattern", "index", "intensity"],
        *([time, "LeftForeArm", "pulsed", "3", intensity] for time, intensity in sent),
    ]
    assert "Left Elbow" in (folder / "report.html").read_text("utf-8")


def test_settings_change_the_cues(folder):
    (folder / "one.csv").write_text("tactor,bone,x,y,z,nx,ny,nz\n9,LeftForeArm,0.7,0.06,1.43,0,1,0\n")
    cases = [
        (["guard.bvh"], set()),
        (["bent.bvh", "--away", "--mode", "pace"], {"1"}),
        (["bent.bvh", "--dead-band", "30"], set()),
        (["bent.bvh", "--layout", "one.csv", "--mode", "hold", "--hold-at", "1"], {"9"}),
    ]
    for arguments, tactors in cases:
        coach(*arguments, "--cues", "cues.csv")
        assert {row[3] for row in commands(folder)[1:]} == tactors


def test_progress_shows_across_runs(folder):
    coach("bent.bvh", "--save", "monday.json")
    coach("guard.bvh", "--earlier", "monday.json")
    assert "from 77 to 100 over 2 attempts" in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.bvh"], "absent.bvh: cannot be read"),
        (["bent.bvh", "--dead-band", "nan"], "dead band"),
        (["bent.bvh", "--hold-at", "1"], "Give --mode hold"),
        (["bent.bvh", "--mode", "hold", "--hold-at", "5"], "guard.bvh: No pose to hold at 5 s"),
        (["bent.bvh", "--layout", "guard.bvh"], "guard.bvh: no header"),
        (["bent.bvh", "--earlier", "guard.bvh"], "guard.bvh, line 1: not valid JSON"),
        (["bent.bvh", "--cues", "guard.bvh"], "both an input and --cues"),
        (["bent.bvh", "--cues", "report.html"], "both -o and --cues"),
        (["bent.bvh", "--cues", "bent.bvh/cues.csv"], "cues.csv: cannot be written"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_report(folder, capsys, arguments, message):
    (folder / "report.html").write_text("kept")
    coach(*arguments, status=2)
    assert message in capsys.readouterr().err
    assert (folder / "report.html").read_text() == "kept"
    assert len(list(folder.iterdir())) == 3
