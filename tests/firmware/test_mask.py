from xml.etree import ElementTree

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.mask import FROM_GRAY, mask_sheet
from support.light import mask_is_clear


@pytest.mark.parametrize("size", [(5.0, 12.8), (2.54, 7.0), (19.0, 220.0)])
@pytest.mark.parametrize("offset", [-0.49, 0.49])
def test_the_stripes_spell_each_code_across_its_whole_width(size, offset):
    clear = mask_is_clear(np.arange(256) + offset, *size)
    assert clear[:, 0].all()
    assert np.array_equal(FROM_GRAY[np.packbits(clear[:, 1:], axis=1)[:, 0]], np.arange(256))
    assert (np.diff(clear, axis=0).sum(1) == 1).all()


def test_no_light_passes_outside_the_field():
    assert not mask_is_clear([-0.6, 255.6, -500, 900]).any()


def test_a_unit_is_a_millimetre_and_a_sheet_holds_a_ring():
    sheet = ElementTree.fromstring(mask_sheet())
    assert [sheet.get("width"), sheet.get("height")] == [f"{n}mm" for n in sheet.get("viewBox").split()[2:]]
    assert len(sheet.findall("{*}g")) >= 16


@pytest.mark.parametrize("size", [(0, 10), (5, -1), (30, 10), (5, 400), (np.nan, 10), (5, np.inf)])
def test_a_mask_that_cannot_be_printed_is_refused(size):
    with pytest.raises(SecondSkinError, match="does not fit"):
        mask_sheet(*size)
