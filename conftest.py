"""The tests and the notebooks meet the same conditions, however pytest was started."""

import os
import shutil
import signal
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl
import pytest

from dmoead_core.companion.prose import STRICT_VARIABLE
from dmoead_core.tracking.precompile import compile_kernels
from dmoead_core.tracking.progress import QUIET_VARIABLE

# A script's background job ignores SIGINT, and so would the processes that the tests interrupt.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebooks
mpl.use("agg")  # the tests themselves need no window, which Tk on Windows may fail to open

# nbval compares outputs, so neither a progress bar nor the compiler's notice may appear there.
os.environ[QUIET_VARIABLE] = os.environ[STRICT_VARIABLE] = "1"
compile_kernels()


def pytest_configure(config: pytest.Config) -> None:
    """A notebook's cells share a kernel, so `-n` must deal the work out by whole files."""
    if config.getoption("dist", "no") == "load":
        config.option.dist = "loadfile"


@pytest.fixture
def page() -> Iterator[Any]:
    """A page of a real browser, on a laptop's screen."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    if not program:
        pytest.skip(
            "needs a browser. Put `chromium` on the PATH (on Debian: `apt-get install chromium`), "
            "and run `python run.py test` again"
        )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield browser.new_page(viewport={"width": 1366, "height": 768})
        browser.close()
