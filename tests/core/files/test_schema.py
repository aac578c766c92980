import copy
import json
import re
from pathlib import Path

import pytest

from second_skin.coach.attempt import read_attempt
from second_skin.errors import SecondSkinError
from second_skin.retarget.bone_map import read_bone_map
from second_skin.sensors.inertial.calibration import read_inertial_calibration
from second_skin.solve.performer_file import read_performer

SAMPLES = Path(__file__).parents[2] / "samples"
READERS = {
    "performer": read_performer,
    "bone-map": read_bone_map,
    "attempt": read_attempt,
    "inertial-calibration": read_inertial_calibration,
}


def sample(kind):
    documents = (json.loads(path.read_text("utf-8")) for path in sorted(SAMPLES.rglob("*.json"))[::-1])
    return next(each for each in documents if each.get("format") == f"second-skin-{kind}")


def entries(value, keys=()):
    """The keys that lead to each entry; of many alike, only to the first few."""
    if not isinstance(value, dict | list):
        return
    children = list(value.items() if isinstance(value, dict) else enumerate(value))
    for key, child in children[: 1 if len(keys) == 1 and len(value) > 6 else 7]:
        if key not in ("format", "version"):
            yield (*keys, key), child
            yield from entries(child, (*keys, key))


@pytest.mark.parametrize("kind", READERS)
def test_every_entry_of_the_wrong_kind_is_named(tmp_path, kind):
    document, path = sample(kind), tmp_path / "edited.json"
    for keys, value in entries(document):
        for wrong in None, 7 if isinstance(value, str) else "7", {} if isinstance(value, list) else []:
            parent = edited = copy.deepcopy(document)
            for key in keys[:-1]:
                parent = parent[key]
            parent[keys[-1]] = wrong
            path.write_text(json.dumps(edited))
            name = re.escape([key for key in keys if isinstance(key, str)][-1])
            with pytest.raises(SecondSkinError, match=rf"edited\.json: a malformed entry: .*{name}.* must "):
                READERS[kind](path)


def test_the_message_gives_the_place_and_the_value(tmp_path):
    document = sample("performer")
    document["bones"]["Neck"]["head"][1] = None
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(SecondSkinError, match=re.escape("bones.Neck.head[1] is null, and must be a number.")):
        read_performer(tmp_path / "p.json")


def test_an_entry_that_is_typed_twice_is_refused(tmp_path):
    text = '{"format": "second-skin-bone-map", "version": 2, "bones": {"Hips": "a", "Hips": "b"}}'
    (tmp_path / "map.json").write_text(text)
    with pytest.raises(SecondSkinError, match="'Hips' is there twice"):
        read_bone_map(tmp_path / "map.json")
