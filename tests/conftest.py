import shutil
import zlib

import numpy as np
import pytest
from hypothesis import settings

from stochsim.course.grading.command import setup_modules
from stochsim.course.grading.workers.nursery import open_nursery
from stochsim.course.notebooks import course_sets

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def rng(request):
    """A generator seeded by the test's name, so that nobody chooses a seed."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(scope="module")
def chromium():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed; on Debian, `apt install chromium`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def nursery():
    with open_nursery("auto", [], setup_modules(course_sets())) as opened:
        yield opened
