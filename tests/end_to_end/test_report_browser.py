"""The report in headless Chromium, driven over the WebDriver protocol with real clicks."""

import base64
import io
import json
import math
import os
import re
import shutil
import subprocess
import urllib.request
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

from hazardcube.pipeline import report
from hazardcube.pipeline.products.reporting import content
from support import LAW, box, fault, run_job, zone

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --hide-scrollbars --window-size=1400,1000"
)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


class Browser:
    def __init__(self, port, profile):
        self.url = f"http://127.0.0.1:{port}/session"
        self.opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        # No name resolves: the page must work offline, and the browser is kept from calling home.
        flags = [
            *FLAGS.split(),
            f"--user-data-dir={profile}",
            "--host-resolver-rules=MAP * ~NOTFOUND",
        ]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        wanted = {
            "goog:chromeOptions": {"binary": CHROMIUM, "args": flags},
            "goog:loggingPrefs": {"browser": "ALL"},
        }
        self.url += "/" + self.call("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]

    def call(self, path, body=None, method=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, method=method)
        with self.opener.open(request, timeout=120) as response:
            return json.load(response)["value"]

    def ask(self, expression, *arguments):
        """`map` is the page's map, once it is drawn."""
        script = f"return ready.then(map => {expression})"
        return self.call("/execute/sync", {"script": script, "args": arguments})

    def open(self, path):
        self.call("/url", {"url": path.absolute().as_uri()})
        self.settle()

    def settle(self):
        self.ask("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert self.call("/se/log", {"type": "browser"}) == []

    def text(self, selector):
        return self.ask("document.querySelector(arguments[0]).innerText", selector)

    def press(self, selector):
        (found,) = self.call("/element", {"using": "css selector", "value": selector}).values()
        self.call(f"/element/{found}/click", {})
        self.settle()

    def choose(self, name, value):
        self.press(f'#{name} option[value="{value}"]')

    def place_on_screen(self, lon, lat):
        box = self.ask("map.canvas.getBoundingClientRect().toJSON()")
        x, y = self.ask("map.pixel(...arguments)", lon, lat)
        return round(box["x"] + x), round(box["y"] + y)

    def click(self, lon, lat):
        x, y = self.place_on_screen(lon, lat)
        steps = [{"type": "pointerMove", "x": x, "y": y}]
        steps += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        self.call("/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": steps}]})
        self.settle()

    def shown_value(self):
        return float(self.text("#site-value b").split()[0])

    def colour_at(self, lon, lat):
        picture = Image.open(io.BytesIO(self.screenshot())).convert("RGB")
        return f"rgb{picture.getpixel(self.place_on_screen(lon, lat))}"

    def colours(self, selector):
        found = "[...document.querySelectorAll(arguments[0])]"
        return self.ask(f"{found}.map(node => node.style.backgroundColor)", selector)

    def drawn(self, chart, label):
        """The vertices of a line, in pixels."""
        selector = f'#{chart} path[data-label="{label}"]'
        path = self.ask("document.querySelector(arguments[0]).getAttribute('d')", selector)
        return np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2)

    def screenshot(self):
        return base64.b64decode(self.call("/screenshot"))


@contextmanager
def started_browser(profile):
    with subprocess.Popen(
        ["chromedriver", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as driver:
        try:
            lines = (re.search(r"successfully on port (\d+)", line) for line in driver.stdout)
            browser = Browser(next(filter(None, lines))[1], profile)
            try:
                yield browser
            finally:
                browser.call("", method="DELETE")
        finally:
            driver.terminate()


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (CHROMIUM and shutil.which("chromedriver")):
        reason = "chromium and chromedriver are not both on PATH"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
    with started_browser(tmp_path_factory.mktemp("profile")) as started:
        yield started


def opened(browser, folder, features=None, **tables):
    cube = run_job(folder, features, **tables)
    browser.open(folder / "out" / "report.html")
    return cube


def to_three_figures(value):
    return pytest.approx(float(value), rel=0.0055)


def assert_plotted(pixels, values, within=0.5):
    """An axis is linear in the values, and falls as they rise."""
    slope, offset = np.polyfit(values, pixels, 1)
    assert slope < 0 and abs(slope * values + offset - pixels).max() < within


def test_clicking_and_switching_show_the_cubes_values(browser, tmp_path):
    grid = {"bounds": [50.0, 34.4, 52.4, 36.2], "spacing": 0.2, "mask": box(50.2, 34, 53, 37)}
    ims = ["SA(1.0)", "PGA", "SA(0.2)"]
    hazard = {"ims": ims, "return_periods": [475, 2475], "quantiles": [0.84]}
    gmm = {"active_shallow_crust": {"BooreEtAl2014": 0.5, "Idriss2014": 0.5}}
    cube = opened(browser, tmp_path, [zone(), fault()], grid=grid, hazard=hazard, gmm=gmm)
    assert browser.text("#site-name") == "35.7°N, 51.5°E"  # Tehran's cell
    browser.click(50.58, 35.22)
    site = cube.sel(lon=50.5, lat=35.3)
    assert browser.text("#site-name") == "35.3°N, 50.5°E"
    assert browser.shown_value() == to_three_figures(site.hazard[0, 0])
    assert browser.text("#readout").startswith("35.3°N, 50.5°E: ")
    browser.choose("im", "SA(0.2)")
    assert browser.text("#readout") == ""  # or it would pass for a value of the new map
    browser.choose("period", "2475")
    assert browser.shown_value() == to_three_figures(site.hazard[2, 1])
    assert_plotted(browser.drawn("spectrum", "Mean hazard")[:, 1], site.hazard.values[[1, 2, 0], 1])
    rates, curve = site.rate.values[2], browser.drawn("curves", "Mean hazard")
    assert_plotted(curve[rates > 1e-7, 1], np.log(rates[rates > 1e-7]))
    # The curve meets the return period's line at the map's value.
    line = browser.drawn("curves", "2,475 years")[0, 1]
    met = np.exp(np.interp(line, curve[:, 1], np.log(site.intensity.values[2])))
    assert met == pytest.approx(site.hazard[2, 1].item(), rel=0.01)
    browser.choose("variant", "quantile 0.84")
    assert browser.shown_value() == to_three_figures(site.hazard_quantile[0, 2, 1])
    browser.click(50.1, 35.5)  # masked
    assert browser.text("#site-name") == "35.3°N, 50.5°E"

    breaks, ramp = browser.text(".ramp").split(), browser.colours(".ramp div")
    for lon, lat in [(50.7, 35.9), (51.3, 35.1), (52.1, 34.7)]:
        value = cube.hazard_quantile[0, 2, 1].sel(lon=lon, lat=lat).item()
        assert browser.colour_at(lon, lat) == ramp[sum(value > float(edge) for edge in breaks)]
    browser.press("#zoom-out")
    # A degree of latitude is 111.2 km.
    degree = browser.place_on_screen(51, 35)[1] - browser.place_on_screen(51, 36)[1]
    bar = browser.ask("byId('scale').offsetWidth") / degree * 111.2
    assert bar == pytest.approx(float(browser.text("#scale").split()[0]), rel=0.03)
    browser.press("#zoom-out")
    assert browser.colour_at(51.5, 37.3) == "rgb(214, 230, 240)"  # the Caspian Sea
    assert browser.colour_at(53.2, 34.3) == "rgb(243, 241, 236)"  # the Dasht-e Kavir
    assert "Areas: 1, faults: 1" in browser.text("#sources")
    assert cube.fingerprint in browser.text("#provenance")
    assert json.loads(cube.warnings)[0] in browser.text("#warnings")


def test_flagged_cells_across_the_antimeridian(browser, tmp_path):
    grid = {"bounds": [178.6, -21.4, -178.0, -20.2], "spacing": 0.2}
    hazard = {"levels": [0.02, 0.05, 0.1, 0.125]}
    source = zone(box(179.0, -21.3, 179.99, -20.3), **LAW)
    cube = opened(browser, tmp_path, [source], grid=grid, hazard=hazard)
    ramp, keys = browser.colours(".ramp div"), browser.colours("#legend .key i")
    for lon, flag in [(181.7, 1), (179.5, 2)]:
        assert cube.hazard_flag.sel(lon=lon, lat=-20.9).item() == flag
        assert browser.colour_at(lon, -20.9) == keys[flag - 1] not in ramp
        browser.click(lon, -20.9)
        assert f"flag {flag}" in browser.text("#site-value")
        assert f"(flag {flag})" in browser.text("#values")
        assert f"{(cube.hazard_flag == flag).sum().item()} with flag {flag}" in browser.text(
            "#legend"
        )
    browser.click(180.3, -20.5)
    assert browser.text("#site-name") == "20.5°S, 179.7°W"
    assert browser.shown_value() == to_three_figures(cube.hazard.sel(lon=180.3, lat=-20.5).item())


def test_fuzzy_bounds_at_listed_sites_whose_names_stay_text(browser, tmp_path):
    markup = "</script><!--<img src=x onerror=alert(1)> $title & تهران"
    sites = {"points": [[50.93, 35.1], [50.2, 35.72]], "names": ["Plain", markup]}
    tables = {"method": "fuzzy", "fuzzy": {"magnitude": 0.3}, "sites": sites, "title": markup}
    cube = opened(browser, tmp_path, [zone(**LAW, id=markup)], **tables)
    browser.click(50.2, 35.72)
    assert browser.text("h1") == browser.text("#site-name") == browser.text("#sources td") == markup
    assert browser.ask("document.images.length") == 0
    browser.choose("variant", "upper alpha 0.5")
    cut = cube.isel(site=1, im=0).sel(alpha=0.5)
    assert browser.shown_value() == to_three_figures(cut.hazard_upper.item())
    outline = np.hstack([cut.rate_lower, cut.rate_upper[::-1]])
    drawn = browser.drawn("curves", "α = 0.5")[:, 1]
    assert_plotted(drawn[outline > 1e-7], np.log(outline[outline > 1e-7]))


def test_monte_carlo_error_at_a_single_site_with_only_pgv(browser, tmp_path):
    tables = {"method": "monte-carlo", "monte_carlo": {"years": 50_000}}
    hazard, sites = {"ims": ["PGV"], "levels": {}}, {"points": [[50.5, 35.5]]}
    cube = opened(browser, tmp_path, sites=sites, hazard=hazard, **tables)
    browser.choose("variant", "error")
    assert browser.shown_value() == to_three_figures(cube.hazard_error.item())
    assert "cm/s" in browser.text("#site-value") and "nor SA" in browser.text("#spectrum")


def test_a_thinned_report_names_the_sites_whose_values_it_shows(browser, tmp_path, monkeypatch):
    cube = run_job(tmp_path, grid={"bounds": [49.6, 35.0, 51.2, 36.2], "spacing": 0.05})
    monkeypatch.setattr(content, "MOST_MAP_VALUES", 100)
    monkeypatch.setattr(content, "MOST_RATES", 100)
    report(tmp_path / "out")
    browser.open(tmp_path / "out" / "report.html")
    assert "one cell of each 3 × 3 block: 88 of the 768 sites" in browser.text("#thinned")
    assert f"{cube.hazard.min():.3g} to" in browser.text("#legend")
    browser.click(49.76, 36.19)
    lat, lon = map(float, re.findall(r"[\d.]+", browser.text("#site-name")))
    assert (lon, lat) == (49.825, 36.125)
    assert browser.shown_value() == to_three_figures(cube.hazard.sel(lon=lon, lat=lat).item())
    other_lat, other_lon = map(float, re.findall(r"([\d.]+)°", browser.text("#curve-note")))
    assert math.dist((lon, lat), (other_lon, other_lat)) > 0.1
    rates = cube.rate[0].sel(lon=other_lon, lat=other_lat).values
    drawn = browser.drawn("curves", "Mean hazard")[:, 1]
    assert_plotted(drawn[rates > 1e-7], np.log(rates[rates > 1e-7]))
