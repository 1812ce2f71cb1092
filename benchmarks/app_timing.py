"""How long the app keeps a user waiting, measured in Chromium. Needs the `dev` extra."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from benchmarks.measuring import Row, Skipped, duration
from tests.support.browser import CHROMIUM_FLAGS, find_chromium, running_server, settle, watched_page

PLOT = ".st-key-figure_bootstrap_distribution"

# Timed inside the page, from the release of the mouse to the frame after Plotly has drawn a new statistic.
_TIME_NEXT_REDRAW = """selector => {
  const legend = () => document.querySelector(selector + " .legend")?.textContent;
  const before = legend();
  window.redrawn = new Promise(resolve => document.addEventListener("pointerup", event => {
    const look = () => legend() && legend() !== before
      ? requestAnimationFrame(() => resolve(performance.now() - event.timeStamp))
      : performance.now() - event.timeStamp > 10000 ? resolve(null) : requestAnimationFrame(look);
    look();
  }, {once: true, capture: true}));
}"""


def waits(_: Path | None) -> Iterator[Row]:
    if find_chromium() is None:
        raise Skipped("needs Chromium")
    redraw = seconds_to_redraw()
    yield Row("A tuning slider on the example, to the redrawn plot", duration(redraw))
    for run, taken in seconds_to_first_result().items():
        yield Row(f"`grip` to the first result, {run}", duration(taken))


def seconds_to_first_result() -> dict[str, float]:
    """From starting `grip` to the drawn plot, with a browser already open: the run that compiles, then the next."""
    with tempfile.TemporaryDirectory() as cache, _chromium() as browser:
        return {run: _time_start(browser, cache) for run in ("compiling", "cached")}


def seconds_to_redraw(moves: int = 9) -> float:
    """From releasing the outcome's η slider to the redrawn plot: the median over moves to values not yet solved."""
    with _chromium() as browser, running_server() as url, watched_page(browser, url, animated=True) as page:
        page.goto("/")
        page.locator(f"{PLOT} .bars").wait_for()
        slider = page.locator("[class*=st-key-eta_gamma--]")
        seconds = []
        for move in range(moves):
            settle(page)
            page.wait_for_timeout(1000)
            track, thumb = slider.bounding_box(), slider.get_by_test_id("stSliderThumbValue").bounding_box()
            # Far enough apart, in turn, for the statistic to change each time.
            share = (0.12 if move % 2 == 0 else 0.5) + 0.01 * move
            page.evaluate(_TIME_NEXT_REDRAW, PLOT)
            page.mouse.click(track["x"] + share * track["width"], thumb["y"] + thumb["height"] + 6)
            milliseconds = page.evaluate("window.redrawn")
            if milliseconds is None:
                raise RuntimeError("The slider moved, but the plot did not change.")
            seconds.append(milliseconds / 1000)
    return statistics.median(seconds)


def _time_start(browser: Browser, numba_cache: str) -> float:
    started = time.perf_counter()
    with running_server(env={"NUMBA_CACHE_DIR": numba_cache}) as url, watched_page(browser, url, animated=True) as page:
        page.goto("/", wait_until="commit")
        page.wait_for_function("selector => document.querySelector(selector)", arg=f"{PLOT} .bars", polling=25)
        return time.perf_counter() - started


@contextmanager
def _chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
