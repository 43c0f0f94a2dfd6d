import pytest
from hypothesis import settings

import epistrata as ep

settings.register_profile("quick", max_examples=20, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def germany():
    return ep.published_model("seir", "Germany")


@pytest.fixture(scope="session")
def iran():
    return ep.published_model("sir", "Iran")
