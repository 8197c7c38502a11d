"""A student at work in a real JupyterLab, through a browser."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from tests.answers import ROOT
from tests.checks.notebooks import ENDLESS, attempt

PATIENCE_MS = 180_000
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--port=0",
    "--LabApp.extension_manager=readonly",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},  # every cell is then in the page
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@pytest.fixture
def lab(chromium, tmp_path):
    """Opens a notebook in a new JupyterLab, whose tests stop after so many seconds."""
    servers = []

    def open_notebook(notebook, seconds):
        for name, values in SETTINGS.items():
            path = tmp_path / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
            path.parent.mkdir(parents=True)
            path.write_text(json.dumps(values))
        (tmp_path / "work" / "exercises").mkdir(parents=True)
        shutil.copytree(ROOT / "chapters", tmp_path / "work" / "chapters")
        nbformat.write(notebook, tmp_path / "work" / "exercises" / "mine.ipynb")
        token = secrets.token_hex()
        environment = os.environ | {
            "JUPYTER_TOKEN": token,
            "JUPYTER_RUNTIME_DIR": str(tmp_path),
            "JUPYTER_CONFIG_DIR": str(tmp_path),
            "JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings"),
            "JUPYTERLAB_WORKSPACES_DIR": str(tmp_path / "workspaces"),
            "STOCHSIM_TIMEOUT": str(seconds),
        }
        command = [sys.executable, "-m", "jupyterlab", *OPTIONS]
        servers.append(subprocess.Popen(command, cwd=tmp_path / "work", env=environment))
        while not [p for p in tmp_path.glob("jpserver-*.json") if p.stat().st_size]:
            assert servers[0].poll() is None, "JupyterLab did not start"
            time.sleep(0.1)
        address = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())["url"]
        page = chromium.new_page(viewport={"width": 1200, "height": 900})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(f"{address}lab/tree/exercises/mine.ipynb?token={token}")
        page.get_by_text("| Idle").wait_for()
        return page

    yield open_notebook
    for server in servers:
        server.terminate()
        server.wait()


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def output_under(page, code):
    return page.locator(".jp-CodeCell", has_text=code).locator(".jp-OutputArea").last


def verdict(page, name):
    return output_under(page, f'checks.verify("03-{name}"')


def test_run_all_gives_every_verdict_and_ends_with_the_points(lab):
    notebook = attempt(
        "option",
        "p-value",
        jittered=ENDLESS,
        integral="def integral(f, a, b, n, rng):\n    return f(rng.uniform(a, b, n)).mean(), 0.1",
        reliability="def disconnected(n_nodes, edges, p, n, rng):\n    return (",
        after_setup="checks = stats = 0",
    )
    page = lab(notebook, seconds=8)
    choose(page, "Run", "Run All Cells")
    expect(output_under(page, "checks.score(")).to_contain_text(
        "Points so far: 4 of 18", timeout=PATIENCE_MS
    )
    expected = {
        "integral": "Likely cause: The mean of f must be multiplied by b - a.",
        "sine-product": "not attempted",
        "jittered": "In jittered, line 3: while i < n: i -= rng.random()",
        "inner-set": "not attempted",
        "reliability": "`disconnected` is not defined",
        "karp-luby": "not attempted",
        "option": "✓ 03-option: passed",
        "p-value": "✓ 03-p-value: passed",
        "permutation": "not attempted",
    }
    for name, text in expected.items():
        expect(verdict(page, name)).to_contain_text(text)
        expect(verdict(page, name)).not_to_contain_text("Traceback")
    expect(verdict(page, "jittered")).to_contain_text("No result within the limit of 8 s")
    expect(verdict(page, "integral").locator("img")).to_have_count(1)


def test_a_stuck_student_interrupts_then_opens_the_hint_and_the_chapter(lab):
    page = lab(attempt(jittered=ENDLESS.replace("i = 0", "i = 0; print('in', 'loop')")), 1000)
    choose(page, "Run", "Run All Cells")
    expect(verdict(page, "jittered")).to_contain_text("in loop", timeout=PATIENCE_MS)
    choose(page, "Kernel", "Interrupt Kernel")
    expect(verdict(page, "jittered")).to_contain_text("In jittered, line 3", timeout=PATIENCE_MS)
    assert len(verdict(page, "jittered").inner_text().splitlines()) < 8

    statement = page.locator(".jp-MarkdownCell", has_text="A broken network")
    expect(statement.locator("details p")).to_be_hidden()
    statement.locator("summary").click()
    expect(statement.locator("details p")).to_be_visible()
    statement.get_by_role("link", name="Chapter 3, Network reliability").click()
    heading = page.locator(".jp-MarkdownViewer h3", has_text="Network reliability")
    expect(heading).to_be_in_viewport(timeout=PATIENCE_MS)
