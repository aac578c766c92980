import json

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.files.disk import replacing
from second_skin.files.library import Library
from second_skin.sensors.optical.files import read_suit
from second_skin.simulate.wearer import dressed_wearer
from second_skin.solve.performer_file import format_performer, parse_performer, read_performer

WEARER = dressed_wearer(read_suit("left-arm"))


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out.bvh").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "out.bvh") as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.bvh", "old")]


@pytest.mark.parametrize("name", ["../up", "/etc/x", "a\\b", "C:x", "NUL", "con.txt", ".hidden", "é" * 300])
def test_no_name_escapes_the_folder(tmp_path, name):
    library = Library(tmp_path, ".take")
    library.unused_path(name).touch()
    assert library.paths() == list(tmp_path.iterdir()) == [library.path(name)]


def test_no_name_overwrites_another(tmp_path):
    library = Library(tmp_path, ".take")
    for name in ("Take 009", "take 009", "Take 009", "kick", "Kick"):
        library.unused_path(name).touch()
    assert library.names() == ["kick", "Kick 2", "Take 009", "take 010", "Take 011"]


def test_a_performer_is_stored_exactly():
    again = parse_performer(format_performer(WEARER), "")
    assert (again.name, again.fit, again.sites.names) == (WEARER.name, WEARER.fit, WEARER.sites.names)
    assert np.array_equal(again.skeleton.heads, WEARER.skeleton.heads)
    assert np.array_equal(again.sites.offsets, WEARER.sites.offsets)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d.update(version=99), "version 99.*Update Second Skin"),
        (lambda d: d.update(format="other"), "not a Second Skin performer"),
        (lambda d: d["bones"].pop("Neck"), "'Neck' is missing"),
        (lambda d: d["bones"]["Neck"].update(head=[0, 20, 1490]), "head of Neck .* metres"),
        (lambda d: d["sites"]["0:1"].update(offset=[0, float("nan"), 0]), r"0:1.offset\[1\] is NaN"),
        (lambda d: d["sites"]["0:1"].update(bone="Tail"), "'Tail', which is not a bone"),
        (
            lambda d: d["fit"].update(residual_mm=float("inf")),
            "residual_mm is Infinity, and must be",
        ),
        (lambda d: d.update(sites=3), "malformed"),
    ],
)
def test_a_wrong_performer_names_the_cause(edit, message):
    document = json.loads(format_performer(WEARER))
    edit(document)
    with pytest.raises(SecondSkinError, match=f"ann.json: .*{message}"):
        parse_performer(json.dumps(document), "ann.json")


def test_deep_nesting_is_refused():
    with pytest.raises(SecondSkinError, match="nested"):
        parse_performer("[" * 200_000, "ann.json")


def test_a_performer_from_another_suit_is_refused():
    with pytest.raises(SecondSkinError, match="calibrated in another suit"):
        read_suit("full-body").worn_by(WEARER)


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    (tmp_path / "p.json").write_bytes(format_performer(WEARER).replace(WEARER.name, "Юля").encode("cp1251"))
    with pytest.raises(SecondSkinError, match="line 4: not UTF-8"):
        read_performer(tmp_path / "p.json")
