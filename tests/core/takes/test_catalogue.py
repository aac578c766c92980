import shutil
from pathlib import Path

import pytest

from second_skin.files.library import Library
from second_skin.pipeline.importing import import_as_take
from second_skin.takes.catalogue import catalogue, read_entry
from second_skin.takes.summary import mark_finished, place_take, read_summary, set_reference_frame, trim_take

SAMPLES = Path(__file__).parents[2] / "samples"


def copied(name, target):
    target.parent.mkdir(exist_ok=True)
    return Path(shutil.copy(SAMPLES / name, target))


def test_every_released_take_has_an_identity_of_its_own_that_never_changes():
    identities = {path.stem: read_entry(path).identity for path in SAMPLES.glob("v1/*.take")}
    assert len(set(identities.values()) - {""}) == len(identities)
    assert (identities["arm"], identities["imported-bvh"]) == (
        "7191b2269ee5c4db701a3a236eb7e1e3",
        "d485dde5749bc152ccb533e4d79d4de6",
    )


@pytest.mark.parametrize("name", ["v1/vmc.take", "v1/imported-bvh.take", "v2/marked.take"])
def test_an_identity_outlives_all_that_is_done_to_a_take(tmp_path, name):
    path = copied(name, tmp_path / "renamed.take")
    trim_take(path, 0.1, 0.3)
    place_take(path, -12.5)
    set_reference_frame(path, 0)
    mark_finished(path)
    summary = read_summary(path)
    assert (summary.trim, summary.place, summary.reference_frame) == ((0.1, 0.3), -12.5, 0)
    assert read_entry(path).identity == read_entry(SAMPLES / name).identity


def test_the_sample_with_every_mark():
    summary = read_summary(SAMPLES / "v2/marked.take")
    assert (summary.identity, summary.place, summary.reference_frame) == (
        "677ad3253aa9438295d500ccf9c90c1d",
        100.25,
        2,
    )


def test_names_are_distinct_and_a_copy_is_listed_only_under_another_name(tmp_path):
    entries = catalogue(
        [
            copied("v1/arm.take", tmp_path / "a/Take 001 copy.take"),
            copied("v1/arm.take", tmp_path / "a/Take 001.take"),
            copied("v1/arm.take", tmp_path / "b/Take 001.take"),
            copied("v1/vmc.take", tmp_path / "c/take 001.take"),
            copied("v1/limb.take", tmp_path / "d/Take 001.take"),
        ]
    )
    assert [each.name for each in entries] == ["Take 001 copy", "Take 001", "take 001 - 2", "Take 001 - 3"]
    assert len({each.identity for each in entries}) == 4
    assert entries[1].identity == read_entry(SAMPLES / "v1/arm.take").identity


def test_an_imported_take_keeps_its_identity_and_a_second_copy_gets_its_own(tmp_path):
    source, library = SAMPLES / "v1/vmc.take", Library(tmp_path, ".take")
    first, second = (read_entry(import_as_take([source], library)).identity for _ in range(2))
    assert first == read_entry(source).identity != second
