"""A user who wanders over the app at random, on a slow computer, and is sometimes in a hurry."""

import random
import re
import time
from collections import Counter
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from playwright.sync_api import Error as NotDone
from playwright.sync_api import TimeoutError as Unreachable

from tests.support.browser import PATIENCE_MS
from tests.support.own_files import experiment_texts, tables
from tests.support.walk import rules
from tests.support.walk.rules import Control, Screen

_READ_SCREEN = Path(__file__).with_name("screen.js").read_text("utf-8")
_CLICK = """([name, part, place]) => {
  const control = [...document.querySelectorAll("[data-walk]")].find(element => element.dataset.walk === name);
  const target = part ? control?.querySelectorAll(part)[place] : control;
  target?.click();
  return Boolean(target);
}"""
_OPTIONS = 'button[data-variant]:enabled, [data-testid="stRadioOption"]'
_SLOWDOWN = 4
_REACH_MS = 10_000
_WORK_SECONDS = 10  # after which long work is cancelled
_TYPED = ("ABL1, YES1, CD19", "first_g10; first_g11", "x1 x2", "2, 3", "<b>nothing</b>", "")
# A cluster's address would have the server connect to it, and more workers would take the machine.
_LEFT_ALONE = re.compile("scheduler|dask|workers", re.IGNORECASE)
_STUDIES = {67: "first_g", 53: "second_g", 91: "small_g", 83: "large_g"}
_EXPERIMENTS = {91: 3, 83: 5}  # the studies that have a design, and their replicates
_LOOKING = ("fold", "download")
_CAN_HURRY = ("button", "choice", "slider", "switch")


class Walker:
    def __init__(self, page, seed, links):
        self.page, self.random, self.links = page, random.Random(seed), links
        self.actions, self.faults = [], []
        self._tried, self._opening = Counter(), {}
        self._devtools = page.context.new_cdp_session(page)
        page.on("console", lambda message: "The app raised" in message.text and self._note([message.text]))

    def walk(self, actions, stay, titles=None):
        """Tour the menu's pages in random orders, taking `stay` steps on each, until that many actions are made."""
        self._follow(self.random.choice(self.links))
        titles = titles or self.page.get_by_test_id("stSidebarNavLink").all_inner_texts()
        while True:
            for _ in range(stay):
                self._step(titles)
            for title in self.random.sample(titles, len(titles)):
                self._go_to(title)
                for _ in range(stay):
                    self._step(titles)
            if len(self.actions) >= actions:
                return
            self._follow(self.random.choice(self.links))

    def _step(self, titles):
        before, chance = self.screen, self.random.random()
        controls = [one for one in before.controls if one.usable and not _LEFT_ALONE.search(one.name)]
        if before.has_popover and (chance < 0.3 or not controls):
            self._close_popover()
        elif chance < 0.08 or not controls:
            self._go_to(self.random.choice(titles))
            self._go_to(before.page)
            self._note(rules.after_looking(before, self.screen))
        else:
            weights = [_appeal(one) / (1 + self._tried[one.name]) ** 2 for one in controls]
            self._use(self.random.choices(controls, weights)[0])

    def _use(self, control):
        before = self.screen
        self._tried[control.name] += 1
        self._log(control.name)
        try:
            wanted = self._operate(control)
        except NotDone:  # it timed out, or a plot's point lies off the screen
            self.actions[-1] += " (out of reach)"
            self._settle()
            return
        began, once = time.monotonic(), self._settle()
        if control.kind in _LOOKING:
            self._note(rules.after_looking(before, once))
            return
        self._note(rules.after_editing(before, once, control, wanted, self._opening))
        again = next((one for one in once.controls if one.name == control.name and one.usable), None)
        is_quick = time.monotonic() - began < _WORK_SECONDS
        can_hurry = again and is_quick and once.page == before.page and control.kind in _CAN_HURRY
        if (self.random.random() < 0.6 or control.primary) and can_hurry:
            try:
                self._hurry(again)
            except Unreachable:
                self._settle()
            else:
                self._note(rules.after_hurrying(before, once, self._settle(), control, self._opening))

    @contextmanager
    def _slowed(self):
        """Only for actions that overlap: Chromium slows itself by spinning, and the others wait for the page anyway."""
        self._devtools.send("Emulation.setCPUThrottlingRate", {"rate": _SLOWDOWN})
        try:
            yield
        finally:
            self._devtools.send("Emulation.setCPUThrottlingRate", {"rate": 1})

    def _operate(self, control):
        """Returns the value that the control should now show, where that is known."""
        element, pick = self._find(control), self.random.choice
        field = element.locator("input, textarea").first
        if control.kind == "slider":
            field.press(pick(["ArrowLeft", "ArrowRight", "PageUp", "PageDown"]), timeout=_REACH_MS)
        elif control.kind == "number":
            field.press(pick(["ArrowUp", "ArrowDown"]), timeout=_REACH_MS)
            self.page.keyboard.press("Enter")
        elif control.kind == "text":
            field.fill(text := pick(_TYPED), timeout=_REACH_MS)
            self.actions[-1] += f" ← {text!r}"
            field.blur(timeout=_REACH_MS)
        elif control.kind == "switch":
            element.locator("label").first.click(timeout=_REACH_MS)
            return "false" if control.value == "true" else "true"
        elif control.kind == "choice":
            return self._choose(
                control, pick([one for one in control.options if one != control.value] or [control.value])
            )
        elif control.kind in ("menu", "list"):
            element.get_by_role("button", name="Open").click(timeout=_REACH_MS)
            offered = self.page.get_by_role("option")
            offered.first.wait_for(timeout=_REACH_MS)
            option = offered.nth(self.random.randrange(min(offered.count(), 7)))
            self.actions[-1] += f" ← {(text := option.inner_text().strip())!r}"
            option.click(timeout=_REACH_MS)
            if control.kind == "menu":
                return text
            field.blur(timeout=_REACH_MS)
        elif control.kind == "plot":
            points = element.locator(".point")
            points.nth(self.random.randrange(max(points.count(), 1))).click(force=True, timeout=_REACH_MS)
        elif control.kind == "table":  # a canvas, which takes a click only once it has noticed the pointer
            element.hover(position={"x": 60, "y": 50}, timeout=_REACH_MS)
            element.click(position={"x": 60, "y": 50}, delay=300, timeout=_REACH_MS)
        elif control.kind == "files":
            features = pick(list(_STUDIES))
            self.actions[-1] += f" ← the study of {features} features"
            element.locator("input[type=file]").set_input_files(_study_files(features))
        else:
            element.click(timeout=_REACH_MS)
        return None

    def _choose(self, control, option):
        self.actions[-1] += f" ← {option!r}"
        offered = self._find(control).locator(_OPTIONS)
        offered.nth(control.options.index(option)).click(timeout=_REACH_MS)
        return option if control.value in control.options else None  # otherwise several can be on

    def _hurry(self, control):
        """Use the control again and again without waiting, and leave it as it was."""
        element, times = self._find(control), self.random.randint(1, 3)
        if control.kind == "slider":
            slider = element.locator("input").first
            keys = ["ArrowRight", "ArrowLeft"]
            if slider.evaluate("slider => +slider.value + +slider.step > +slider.max", timeout=_REACH_MS):
                keys.reverse()
            slider.focus(timeout=_REACH_MS)
            moves = [partial(self.page.keyboard.press, key) for key in keys * times]
        elif control.kind == "choice":
            if control.value not in control.options or len(control.options) < 2:
                return
            places = [self.random.randrange(len(control.options)) for _ in range(times)]
            places.append(control.options.index(control.value))
            moves = [partial(self._click_at_once, control, _OPTIONS, place) for place in places]
        else:
            part = "input" if control.kind == "switch" else None
            moves = [partial(self._click_at_once, control, part, 0)] * (2 * times)
        with self._slowed():
            for move in moves:
                self._log(f"{control.name}, in a hurry")
                move()
                self.page.wait_for_timeout(self.random.choice([0, 100, 300]))

    def _click_at_once(self, control, part, place):
        """With none of Playwright's waiting for the page to be still."""
        if not self.page.evaluate(_CLICK, [control.name, part, place]):
            self._read()
            if not self.page.evaluate(_CLICK, [control.name, part, place]):
                raise Unreachable(control.name)

    def _find(self, control):
        self._read()  # tags the elements again, since a run may have replaced them
        quoted = control.name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\a ")
        return self.page.locator(f'[data-walk="{quoted}"]')

    def _follow(self, link):
        self._log(f"open {link}")
        self.page.goto(link)
        self._settle()

    def _close_popover(self):
        before = self.screen
        self._log("close the popover")
        self.page.mouse.click(600, 10)
        self._note(rules.after_looking(before, self._settle()))

    def _go_to(self, title):
        if self.screen.has_popover:
            self._close_popover()
        self._log(f"go to {title}")
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        with suppress(Unreachable):
            self.page.get_by_role("heading", level=1, name=title, exact=True).wait_for(timeout=3 * _REACH_MS)
        if (arrived := self._settle().page) != title:
            self._note([f"the menu's {title} led to {arrived}"])

    def _read(self):
        found = self.page.evaluate(_READ_SCREEN)
        controls = tuple(Control(**one | {"options": tuple(one["options"])}) for one in found["controls"])
        lists = {name: tuple(found[name]) for name in ("results", "messages")}
        return Screen(**found | lists | {"controls": controls})

    def _settle(self):
        """Wait until the screen is drawn and has stopped changing, and check it."""
        start, last, cancel = time.monotonic(), None, self.page.get_by_role("button", name="Cancel", disabled=False)
        while True:
            self.page.wait_for_timeout(250)
            screen, waited = self._read(), time.monotonic() - start
            if screen.page and screen.is_drawn and screen == last and not screen.is_working:
                break
            if screen.is_working and waited > _WORK_SECONDS:
                with suppress(Unreachable):
                    cancel.first.click(timeout=1000)
            if screen.is_working and waited > 3 * _WORK_SECONDS:  # a study stops only between its tasks
                break
            if waited > PATIENCE_MS / 1000:
                self._note(["the page never came to rest"])
                break
            last = screen
        self.screen, self._opening = screen, screen.values | self._opening
        self._note(rules.on_any_screen(screen, _STUDIES))
        return screen

    def _log(self, action):
        self.actions.append(action)
        print(action)

    def _note(self, faults):
        for fault in faults:
            self.faults.append(f"After action {len(self.actions)}, {fault}. The last were: {self.actions[-8:]}")
            print(self.faults[-1])  # at once, in case the walk doesn't reach its end


def _appeal(control):
    """A page's main button is pressed most. Few plots answer to a click."""
    return (
        8
        if control.primary
        else {"plot": 0.3, "download": 0.5, "link": 0.5, "choice": 2, "files": 8}.get(control.kind, 1)
    )


def _study_files(features):
    """The studies have the same file names, but no gene in common."""
    prefix = _STUDIES[features]
    texts = (
        experiment_texts(_EXPERIMENTS[features], prefix, features) if features in _EXPERIMENTS else _cohort(features)
    )
    return [{"name": name, "mimeType": "text/plain", "buffer": text.encode()} for name, text in texts.items()]


def _cohort(features):
    (matrix, sheet), prefix = tables(), _STUDIES[features]
    matrix = matrix[:features].set_axis([f"{prefix}{number}" for number in range(features)]).rename_axis("gene")
    sets = "".join("\t".join([f"set {start}", "na", *matrix.index[start : start + 8]]) + "\n" for start in (0, 8, 16))
    return {"matrix.csv": matrix.to_csv(), "sheet.csv": sheet[["status", "age"]].to_csv(), "sets.gmt": sets}
