"""Sliders in a real JupyterLab, seen through a real browser."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from ipykernel.kernelspec import write_kernel_spec
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

from dmoead_core.companion.reproduction.notebook_runner import stop

PATIENCE = 180  # seconds
SESSION = "window.jupyterapp?.shell.currentWidget?.sessionContext"
CELL = """\
from matplotlib.figure import Figure
from dmoead_core.companion.teaching import sliders
sliders(lambda inches: Figure(figsize=(inches, 1), dpi=100), inches=([1, 2, 3], 1))"""


@pytest.fixture
def address(page, tmp_path):
    """Serve a notebook with one slider, which sets the width of its picture."""
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=[new_code_cell(CELL)], metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "a.ipynb")
    write_kernel_spec(tmp_path / "kernels" / "python3")
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_PATH"]
    token = secrets.token_hex()
    environment = os.environ | dict.fromkeys(folders, str(tmp_path)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--port=0"]
    command += ["--ip=127.0.0.1", "--expose-app-in-browser", "--LabApp.news_url=None"]
    command += ["--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            deadline = time.monotonic() + PATIENCE
            while not [*tmp_path.glob("jpserver-*.html")]:  # written after the file that is read
                assert server.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.1)
            port = json.loads(next(tmp_path.glob("jpserver-*.json")).read_bytes())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/a.ipynb?token={token}"
        finally:
            stop(server)


def test_the_picture_follows_a_slider_after_a_reload_and_outlasts_the_kernel(page, address):
    def expect_one_picture(width):
        pictures = page.locator(".jp-OutputArea img:visible")
        expect(pictures).to_have_count(1)
        expect(pictures).to_have_js_property("naturalWidth", width)

    page.set_default_timeout(1000 * PATIENCE)
    expect.set_options(timeout=1000 * PATIENCE)
    handle = page.locator(".noUi-handle, .ui-slider-handle")  # of ipywidgets 8, and of 7
    page.goto(address)
    page.wait_for_function(f"{SESSION}?.isReady && {SESSION}.session?.kernel?.status == 'idle'")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    expect_one_picture(100)
    handle.press("ArrowRight")
    expect_one_picture(200)
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")

    page.reload()
    handle.press("ArrowRight")
    expect_one_picture(300)

    page.evaluate(f"{SESSION}.shutdown()")
    page.reload()
    expect_one_picture(200)  # as it was saved
