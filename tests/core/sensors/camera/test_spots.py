import numpy as np
import pytest

from second_skin.sensors.camera.footage import read_footage
from second_skin.sensors.camera.spots import MOST_SPOTS, are_leds, find_spots


def drawn(*spots):
    """Each is x, y, two widths and a peak."""
    y, x = np.mgrid[:120, :160]
    light = sum(p * np.exp(-(((x - cx) / w) ** 2 + ((y - cy) / h) ** 2) / 2) for cx, cy, w, h, p in spots)
    return (light + np.random.default_rng(0).normal(14, 4, x.shape)).clip(0, 255).astype(np.uint8)


def test_the_papers_figure_14(shared):
    text = next((shared / "papers").glob("004_*.txt")).read_text().split("Figure 14: Example")[-2]
    figure = np.array([row for line in text.split("\n") if len(row := line.split("\t")) == 10], np.uint8)
    assert figure.shape == (20, 10)
    (spot,) = find_spots(figure)
    # The paper's own search works in half pixels: 118 to 146 gives row 8, and 177 to 83 column 4.5.
    assert spot[:2] == pytest.approx([4.5, 8], abs=0.5)
    assert are_leds(spot[None]).all()


def test_real_stills_keep_their_leds_and_lose_their_reflections(shared):
    # Model-labelled by eye: the LEDs that face the camera, and the glare on the visor and the wall.
    leds = [(231, 127), (326, 155), (397, 129), (133, 173), (134, 252), (351, 245), (257, 295)]
    leds += [(449, 275), (295, 353), (140, 378), (438, 329), (503, 226)]
    # The headset shifts a little between the stills; a spot's radius is 6 pixels or more.
    glare = [(220, 70), (385, 83), (444, 90), (35, 330), (474, 316), (330, 55)]
    frames = read_footage(shared / "data/camera")
    assert len(frames) == 4
    for frame in frames:
        kept = frame.spots[are_leds(frame.spots), :2]
        assert np.linalg.norm(kept[:, None] - leds, axis=2).min(0).max() < 6
        assert np.linalg.norm(kept[:, None] - glare, axis=2).min() > 20


def test_centres_are_good_to_a_twentieth_of_a_pixel():
    centres = np.random.default_rng(1).uniform(20, 100, (60, 2))
    found = np.array([find_spots(drawn((x, y, 1.5, 1.5, 700)))[0, :2] for x, y in centres])
    assert np.sqrt(((found - centres) ** 2).sum(1).mean()) < 0.05


def test_only_the_red_channel_counts():
    red, other = drawn((30, 40, 2, 2, 600)), drawn((90, 80, 3, 3, 600))
    assert find_spots(np.dstack([red, other, other]))[:, :2] == pytest.approx(np.array([[30, 40]]), abs=0.1)


def test_small_smeared_and_huge_spots_are_rejected():
    leds = [(20 + 25 * n, 20, 2, 2, 700) for n in range(5)]
    spots = find_spots(drawn(*leds, (20, 70, 0.7, 0.7, 700), (60, 70, 5, 1.5, 700), (120, 80, 8, 8, 700)))
    assert len(spots) == 8
    assert spots[are_leds(spots), 1] == pytest.approx([20] * 5, abs=0.1)


def test_darkness_and_an_unfiltered_scene():
    assert not len(are_leds(find_spots(np.zeros((8, 8), np.uint8))))
    assert len(find_spots(np.random.default_rng(0).integers(0, 120, (240, 320), np.uint8))) == MOST_SPOTS
