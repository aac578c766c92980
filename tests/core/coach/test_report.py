import base64
import json
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from second_skin.body.skeleton import BONE_INDEX
from second_skin.coach.attempt import read_attempt, write_attempt
from second_skin.coach.coach import Coach
from second_skin.coach.layout import DEFAULT_LAYOUT
from second_skin.coach.options import CoachOptions
from second_skin.coach.report import write_report
from second_skin.errors import SecondSkinError
from support.learner import guard, still, turned


def attempt_with(*degrees, mode="time", confidence=1.0):
    """A repetition of 20 cycles for each error of the left elbow."""
    coach = Coach(still(guard(), 20), DEFAULT_LAYOUT, CoachOptions(mode))
    for cycle, error in enumerate(np.repeat(degrees, 20)):
        pose = turned(guard(), LeftForeArm=(0, 0, -error))
        coach.update(replace(pose, confidence=pose.confidence * confidence), cycle * 0.016)
    return coach.attempt()


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data + "|"


def test_each_repetition_has_its_score():
    attempt = attempt_with(40, 20, 0)
    repetitions, elbow = attempt.repetitions(), BONE_INDEX["LeftForeArm"]
    expected = [100 * 0.5 ** (error / 18**0.5 / 15) for error in (40, 20, 0)]
    assert [each.score for each in repetitions] == pytest.approx(expected, abs=0.05)
    assert [(each.worst, each.cued) for each in repetitions] == [(elbow, 1), (elbow, 1), (None, 0)]
    assert np.flatnonzero(attempt.intensities.any(0)).tolist() == [elbow]


def test_the_report_shows_joints_repetitions_and_progress(tmp_path):
    attempts = [attempt_with(0, mode="hold"), attempt_with(40), attempt_with(), attempt_with(20, 0)]
    write_report(tmp_path / "report.html", attempts, "Ann", "Guard")
    page = Page(tmp_path / "report.html")
    assert page.tags.count("figure") == 18
    assert "Left Elbow|mean 10.0°, peak 20°" in page.text
    assert "1|0.3 s|80|4.7°|Left Elbow|100%|2|0.3 s|100|0.0°|none|0%" in page.text
    assert "from 65 to 90 over 2 attempts" in page.text


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    learner, reference = "</title><script>alert(1)</script> Zoë", '<img src="x" onerror=a> &amp; {0}\udcff'
    write_report(tmp_path / "report.html", [attempt_with(20)], learner, reference)
    page = Page(tmp_path / "report.html")
    assert learner in page.text
    assert reference[:-1] in page.text
    assert not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert "url(" not in page.text


@pytest.mark.filterwarnings("error")
def test_an_unseen_learner_gets_no_score(tmp_path):
    write_report(tmp_path / "report.html", [attempt_with(20, confidence=0.0)], "Ann", "Guard")
    assert "Score|not seen" in Page(tmp_path / "report.html").text
    assert "nan" not in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(SecondSkinError, match="nothing to report"):
        write_report(tmp_path / "report.html", [attempt_with()], "Ann", "Guard")


def test_an_attempt_reads_back(tmp_path):
    attempt = attempt_with(30, 5)
    write_attempt(tmp_path / "a.json", attempt)
    read = read_attempt(tmp_path / "a.json")
    assert (read.began, read.options, read.reference) == (attempt.began, attempt.options, attempt.reference)
    assert read.cycles.tobytes() == attempt.cycles.tobytes()


def test_version_1_stays_readable(tmp_path):
    cycle = bytes.fromhex("0000003f 02000000 0038" + "007e" + "004d" * 18 + "070d50 000000")
    document = {
        "format": "second-skin-attempt",
        "version": 1,
        "began": "2026-03-01T10:00:00+01:00",
        "options": {"mode": "pace", "dead_band": 8, "pattern": "pulsed"},
        "reference": 1,
        "cycles": base64.b64encode(cycle).decode(),
    }
    (tmp_path / "a.json").write_text(json.dumps(document))
    attempt = read_attempt(tmp_path / "a.json")
    assert (attempt.times[0], attempt.summary().error, attempt.intensities[0, 7]) == (0.5, 20, 80)


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"cycles": "AAAA"},
        {"cycles": "/" * 72},
        {"began": "yesterday"},
        {"options": {"mode": "<b>", "pattern": "pulsed"}},
        {"options": []},
    ],
)
def test_a_damaged_attempt_is_named(tmp_path, change):
    path = tmp_path / "a.json"
    write_attempt(path, attempt_with(30))
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(SecondSkinError, match=r"a\.json: "):
        read_attempt(path)
