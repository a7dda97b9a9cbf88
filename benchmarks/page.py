"""How soon the page answers, on a warm server: `python benchmarks/page.py`. Needs the `test` extra, and Chromium."""

import statistics
import tempfile
import time
from contextlib import closing

from playwright.sync_api import sync_playwright
from serving import Server, launch_chromium

CHANGES = 15
# From a change in a field until the frame after the new answer, in milliseconds.
CHANGE = """([field, value, answer]) => new Promise((resolve) => {
    const [input, view] = [document.querySelector(field), document.querySelector(`${answer} .view`)];
    const start = performance.now();
    input.value = value;
    input.dispatchEvent(new Event("input", { bubbles: true }));
    const watch = new MutationObserver(() => {
        if (view.classList.contains("stale")) return;
        watch.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
    });
    watch.observe(view, { attributes: true });
})"""


def show(what: str, milliseconds: list[float]) -> None:
    print(f"{what:<54}median {statistics.median(milliseconds):>5.0f} ms, longest {max(milliseconds):>5.0f} ms")


def from_the_server(server: Server, task: str, fields: dict) -> float:
    start = time.perf_counter()
    with closing(server.events(task, fields)) as events:
        next(event for event in events if "view" in event)
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, closing(Server(folder)) as server, sync_playwright() as playwright:
        page = launch_chromium(playwright).new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(120_000)

        def settle(answer: str) -> None:
            page.wait_for_selector(f"{answer}:not([aria-busy]) code")

        def changes(field: str, first: int, answer: str, pause: float | None) -> list[float]:
            """Each change comes so many seconds after the last answer, or else once all the work is done."""
            times = []
            for value in range(first, first + CHANGES):
                times.append(page.evaluate(CHANGE, [field, value, answer]))
                if pause is None:
                    settle(answer)
                else:
                    time.sleep(pause)
            return times

        page.goto(f"{server.address}#explore")
        settle("#explore-answer")
        time.sleep(10)  # for the workers that have just started
        show("Newark's first estimate, in the page", changes("#groups-7", 60, "#explore-answer", None))
        show("  while the last change is still being simulated", changes("#groups-7", 55, "#explore-answer", 0.3))
        settle("#explore-answer")
        page.click("nav >> text=Calculate")
        settle("#calculate-answer")
        time.sleep(5)
        show("Trunks and their curve, in the page", changes("#calculate-load", 300, "#calculate-answer", 0.3))
        page.select_option("#calculate-kind", "agents")
        page.fill("#calculate-patience", "2 min")
        settle("#calculate-answer")
        show("Agents, with impatience, in the page", changes("#calculate-load", 2000, "#calculate-answer", 0.3))
        trunks = {"kind": "trunks", "unit": "", "holding": "180", "blocking": "1"}
        loads = range(10, 10 + CHANGES)
        show(
            "Trunks, from the server", [from_the_server(server, "calculate", trunks | {"load": str(n)}) for n in loads]
        )


if __name__ == "__main__":
    main()
