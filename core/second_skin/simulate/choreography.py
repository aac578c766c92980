"""The scores of the built-in motion."""

from second_skin.simulate.score import SIDES, Score

_BEAT = 0.5  # s
_ARMS_AT_EASE = {"lift": -76, "sweep": 0, "reach": 2, "twist": -12, "elbow": 18, "palm": 5, "wrist": 8}
_ARMS_OUT = dict.fromkeys(_ARMS_AT_EASE, 0)
_UPRIGHT = dict.fromkeys(
    ("weight", "back", "hips_bend", "hips_lean", "hips_turn", "bend", "lean", "turn", "nod", "tilt", "look"),
    0,
)


def routine_score() -> Score:
    """Sixteen seconds from a T-pose back to it."""
    score = Score(16.0)
    _greet(score, 0.6)
    _step_touch(score, 3.4)
    _turn_round(score, 7.4)
    _star_jump(score, 9.7)
    _tai_chi(score, 11.3)
    _close(score, 14.6)
    return score


def warm_up_score() -> Score:
    """Three seconds of T-pose, then seventeen in which every joint turns about every axis that it has."""
    score = Score(20.0)
    score.move(3.0, 3.8, sink=0.03, elbow=25)
    score.swing(3.0, 5.0, 1, lift=55, shrug=14, nod=30)
    score.swing(4.6, 6.6, 1, sweep=38, hunch=16, look=50)
    score.pulse(4.6, 5.9, sweep=30)
    score.pulse(6.0, 8.8, elbow=85)
    score.swing(6.2, 8.4, 1, twist=55, tilt=25)
    score.swing(8.0, 10.0, 1, palm=70, turn=35, hips_turn=22)
    score.move(8.6, 9.8, lift=-30)
    score.swing(9.6, 11.6, 1, wrist=50, lean=24, hips_lean=7)
    score.swing(11.2, 13.0, 1, wag=25, bend=18)
    score.pulse(11.2, 13.2, sink=0.25, back=0.14, hips_bend=30, sweep=55, lift=25)
    for side, start, out in (("left", 13.0, 1), ("right", 16.0, -1)):
        score.move(start - 0.3, start + 0.3, weight=-0.9 * out)
        score.move(start + 0.2, start + 0.6, **_on(side, z=0.12))
        score.pulse(start + 0.3, start + 1.3, **_on(side, z=0.26, y=-0.25))
        score.swing(start + 0.4, start + 1.5, 1, **_on(side, heel=-25))
        score.pulse(start + 0.8, start + 2.7, **_on(side, x=0.32 * out, z=0.06))
        score.swing(start + 1.0, start + 2.2, 1, **_on(side, heading=-30 * out))
        score.swing(start + 1.4, start + 2.5, 1, **_on(side, edge=18))
        score.pulse(start + 1.7, start + 2.7, **_on(side, y=0.35, z=0.1, heel=50))
        score.move(start + 2.4, start + 2.8, **_on(side, z=0))
        score.swing(start, start + 3, 2, palm=45 * out, wrist=25, elbow=20)
    score.move(18.7, 19.7, weight=0, sink=0, **_ARMS_OUT)
    return score


def _on(side: str, **controls: float) -> dict[str, float]:
    return {f"{side}_{name}": value for name, value in controls.items()}


def _greet(score: Score, at: float) -> None:
    """Settles on one leg, and waves."""
    score.move(at, at + 0.9, weight=0.55, sink=0.012, hips_lean=-5, lean=9, turn=-6, tilt=-10, look=10)
    score.move(at, at + 1.0, **_on("left", **_ARMS_AT_EASE))
    score.pulse(at, at + 0.9, left_wrist=-25, left_elbow=15)
    score.move(at + 0.2, at + 0.9, right_heel=14)
    score.move(at + 0.1, at + 0.8, **_on("right", lift=-8, sweep=22, twist=85, elbow=82, wrist=-10))
    score.swing(at + 0.6, at + 2.2, 3, right_elbow=20, right_wag=16, right_lift=3, lean=1.2)
    score.pulse(
        at + 0.7, at + 2.6, weight=0.2, sink=0.008, hips_turn=-6, nod=-6, left_reach=-7, left_elbow=12
    )
    score.move(at + 2.1, at + 2.8, right_heel=0, sink=0.05, **_UPRIGHT)
    score.move(at + 2.1, at + 2.9, lift=-62, sweep=0, reach=8, twist=-10, elbow=80, palm=0, wrist=10)


def _step_touch(score: Score, at: float) -> None:
    """Side steps on the beat: twice with swinging arms, twice pointing to the sky."""
    for bar, (lead, trail, out) in enumerate((("left", "right", 1), ("right", "left", -1)) * 2):
        start = at + 2 * _BEAT * bar
        position = 0.24 * out if bar < 3 else -0.06
        score.step(lead, start, start + 0.42, position, 0, 12 * out)
        score.step(trail, start + _BEAT, start + _BEAT + 0.42, position, 0.02, 6 * out)
        for beat in (start, start + _BEAT):
            score.pulse(beat + 0.2, beat + 0.2 + _BEAT, sink=0.04, nod=7, bend=4, wrist=10)
        score.move(start, start + 0.8, hips_lean=-5 * out, hips_turn=10 * out, look=-14 * out)
        if bar < 2:
            score.move(start, start + 0.8, lean=11 * out, turn=16 * out, tilt=-5 * out)
            score.move(start, start + 0.75, **_on(lead, reach=-28, lift=-60, elbow=62, twist=-5))
            score.move(start, start + 0.75, **_on(trail, reach=42, lift=-68, elbow=100, twist=-25))
        else:
            score.move(start, start + 0.7, lean=-5 * out, turn=8 * out, look=14 * out, nod=-16, tilt=0)
            score.move(start - 0.1, start + 0.6, **_on(lead, lift=52, sweep=18, reach=0, twist=45))
            score.move(start + 0.15, start + 0.65, **_on(lead, elbow=6, palm=0, wrist=-8))
            score.move(start - 0.1, start + 0.65, **_on(trail, lift=-33, sweep=0, reach=-10, twist=-72))
            score.move(start - 0.1, start + 0.5, **_on(trail, elbow=90, palm=70, wrist=-52))


def _turn_round(score: Score, at: float) -> None:
    """A whole turn to the left in six steps, led by the head, with the arms afloat."""
    score.move(at - 0.1, at + 0.6, sink=0.035, **_UPRIGHT)
    score.move(at - 0.1, at + 0.7, lift=-28, sweep=8, reach=0, twist=0, elbow=24, palm=0, wrist=-14)
    score.pulse(at - 0.1, at + 2.2, look=38, turn=16, lean=-8, left_lift=48, left_palm=80, right_sweep=22)
    steps = (
        ("left", 0.0, 0.12, 92),
        ("right", 0.2, -0.06, 108),
        ("left", -0.12, -0.02, 218),
        ("right", 0.1, 0.15, 232),
        ("left", 0.03, -0.06, 345),
        ("right", -0.03, -0.04, 352),
    )
    for index, (side, x, y, heading) in enumerate(steps):
        start = at + 0.36 * index
        score.step(side, start, start + 0.36, x, y, heading)
        score.pulse(start + 0.16, start + 0.52, sink=0.012)


def _star_jump(score: Score, at: float) -> None:
    """Crouches, springs open, and lands wide."""
    leave, land = at + 0.62, at + 1.1
    score.move(at - 0.2, at + 0.4, back=0.1, hips_bend=30, bend=14, nod=-22)
    score.move(at - 0.35, at + 0.3, lift=-70, sweep=0, reach=-42, twist=0, elbow=22, wrist=10)
    score.move(at, leave + 0.06, sink=-0.015)
    score.move(at + 0.36, leave + 0.06, back=0, hips_bend=-2, bend=-10, nod=-10)
    score.move(at + 0.32, leave + 0.2, lift=48, reach=0, twist=50, elbow=8, wrist=-12)
    score.move(leave - 0.18, leave + 0.07, heel=33)
    score.jump(leave, land)
    score.move(leave + 0.02, land - 0.1, left_x=0.2, right_x=-0.2, left_heading=382, right_heading=338)
    score.pulse(leave, land, left_x=0.17, right_x=-0.17, z=0.07)
    score.move(land - 0.06, land + 0.16, heel=0)
    score.move(land - 0.12, land + 0.24, back=0.07, hips_bend=20, bend=10, nod=0)
    score.move(land - 0.15, land + 0.5, lift=-42, sweep=42, twist=0, elbow=40, wrist=-10)


def _tai_chi(score: Score, at: float) -> None:
    """Low and slow: to each side in turn, one palm pushes away while the other presses down."""
    score.move(at - 0.3, at + 0.4, sink=0.14, back=0.02, hips_bend=5, bend=0)
    for start, near, far, out in ((at, "left", "right", 1), (at + 1.6, "right", "left", -1)):
        score.move(start, start + 1.6, weight=0.5 * out, hips_turn=16 * out, turn=26 * out, lean=3 * out)
        score.move(start - 0.1, start + 1.2, look=26 * out)
        score.move(start - 0.1, start + 0.8, **_on(near, lift=-28, sweep=62, twist=10, elbow=105, wrist=20))
        score.move(start + 0.6, start + 1.7, **_on(near, lift=2, sweep=20, twist=0, elbow=16, wrist=-62))
        score.move(start, start + 1.5, **_on(far, lift=-48, sweep=12, twist=-25, elbow=50, wrist=-42))
        score.pulse(start - 0.1, start + 1.4, sink=0.04)


def _close(score: Score, at: float) -> None:
    """Draws the feet together, and lets the arms float up to the T-pose."""
    score.move(at - 0.15, at + 0.8, **_UPRIGHT)
    for side, start in zip(SIDES, (at - 0.1, at + 0.45), strict=True):
        score.step(side, start, start + 0.45, 0, 0, 360)
    score.move(at - 0.1, at + 1.3, sink=0)
    score.move(at, at + 1.25, **_ARMS_OUT)
    score.pulse(at, at + 1.25, lift=-14, wrist=35)
