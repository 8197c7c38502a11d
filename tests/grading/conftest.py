import pytest

from stochsim.course.grading.workers.nursery import open_nursery


@pytest.fixture(scope="session")
def nursery():
    with open_nursery("auto", []) as opened:
        yield opened
