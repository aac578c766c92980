import pytest

from second_skin.sensors.optical.files import read_suit
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.wearer import dressed_wearer


@pytest.fixture(scope="session")
def stage():
    return ring_stage()


@pytest.fixture(scope="session")
def suit():
    return read_suit("full-body")


@pytest.fixture(scope="session")
def wearer(suit):
    return dressed_wearer(suit)
