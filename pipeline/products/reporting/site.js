// One site's values, hazard curves and uniform hazard spectrum.

const ACCENT = "#9a2659";
const QUANTILE_COLOURS = ["#2f6aa3", "#1b8a78", "#c77c0a", "#6b54b0", "#5d6874"];

function variantName(variant) {
  const [kind, second, third] = variant.split(" ");
  return {
    "": content.curves.variants.some(name => name.startsWith("lower")) ? "Defuzzified hazard" : "Mean hazard",
    quantile: `Quantile ${second}`,
    error: "Standard error",
    lower: `Lower bound, α = ${third}`,
    upper: `Upper bound, α = ${third}`,
    membership: `Membership μ′, α = ${third}`,
    mean: `Mean ${second}`,
    ruling: `Ruling ${second}'s share`,
  }[kind];
}

const yearsText = period => `${period.toLocaleString("en")} years`;
const flagText = flag => `flag ${flag}: ${content.flagMeanings[flag]}`;

// Draws the cuts, the quantiles and the main line, from `points(variant)`.
function drawVariants(chart, points) {
  const variants = content.curves.variants;
  for (const lower of variants.filter(variant => variant.startsWith("lower"))) {
    const alpha = +lower.split(" ")[2], shade = `hsl(210 52% ${89 - 36 * alpha}%)`;
    chart.band(points(lower), points(lower.replace("lower", "upper")), `α = ${alpha}`, shade);
  }
  variants.filter(variant => variant.startsWith("quantile")).forEach((variant, i) => {
    const colour = QUANTILE_COLOURS[i % QUANTILE_COLOURS.length], line = points(variant);
    chart.line(line, variantName(variant), { colour, dashes: "4 3" });
    if (line.length === 1) chart.dot(line[0], colour);
  });
  chart.line(points(""), variantName(""), { colour: ACCENT, width: 2.2 });
}

class SitePanel {
  constructor(sites, curves, findMap) {
    Object.assign(this, { sites, curves, findMap });
  }

  placeText(site) {
    return `${latText(this.sites.lat[site])}, ${lonText(this.sites.lon[site])}`;
  }

  // The nearest site that has curves: its position among them, and its distance.
  nearestCurves(site) {
    const { lon, lat } = this.sites, squeeze = Math.cos((lat[site] * Math.PI) / 180);
    const own = this.curves.sites.indexOf(site);
    if (own >= 0) return { place: own, km: 0 };
    let nearest = { km: Infinity };
    this.curves.sites.forEach((other, place) => {
      const km = KM_PER_DEGREE * Math.hypot((lon[other] - lon[site]) * squeeze, lat[other] - lat[site]);
      if (km < nearest.km) nearest = { place, km };
    });
    return nearest;
  }

  // Returns the site whose curves were drawn.
  show(site, im, period, layer) {
    const name = this.sites.names?.[site], { place, km } = this.nearestCurves(site);
    const curveSite = this.curves.sites[place], flag = layer.flag(site), value = layer.value(site);
    const ground = `Vs30 ${withUnits(this.sites.vs30(site), "m/s")}`;
    byId("site-name").textContent = name || this.placeText(site);
    byId("site-place").textContent = `${name ? `${this.placeText(site)} · ` : ""}${ground} · Click the map for another site`;
    byId("site-value").replaceChildren(
      element("b", {}, isNaN(value) ? "No value" : withUnits(value, layer.units)),
      ` ${mapTitle(layer)}`,
      flag ? element("span", { className: "flagged" }, flagText(flag)) : "",
    );
    byId("curve-note").hidden = curveSite === site;
    byId("curve-note").textContent =
      `These are the curves of ${this.placeText(curveSite)}, ${+km.toPrecision(2)} km away, where Vs30 is ` +
      `${withUnits(this.sites.vs30(curveSite), "m/s")}. Other values are this site's own.`;
    this.showCurves(curveSite, place, im, period);
    this.showSpectrum(site, period);
    this.showValues(site, period, name || this.placeText(site));
    return curveSite;
  }

  showCurves(site, place, im, period) {
    const points = variant => this.curves.points(variant, im, place), main = this.findMap("", im, period);
    const all = content.curves.variants.flatMap(points), levels = points("").map(([level]) => level);
    const floor = Math.min(1e-5, 0.1 / Math.max(...content.periods));
    const highest = Math.min(Math.max(...all.map(([, rate]) => rate)), 0.5);
    const ceiling = 10 ** Math.ceil(Math.log10(Math.max(highest, 2 / Math.min(...content.periods))));
    // From the last level that is off the top to the first that is off the bottom.
    const first = Math.max(levels[0], ...points("").filter(([, rate]) => rate > ceiling).map(([level]) => level));
    const reach = Math.max(first, ...all.filter(([, rate]) => rate > floor).map(([level]) => level));
    const last = levels.find(level => level > reach) ?? levels.at(-1);
    const chart = new Chart(
      "curves", 235,
      logAxis(...(first < last ? [first, last] : [levels[0], last]), `${im}, ${main.units}`),
      logAxis(floor, ceiling, "Annual rate of exceedance"),
    );
    drawVariants(chart, points);
    chart.line([[1e-9, 1 / period], [1e9, 1 / period]], yearsText(period), { colour: "#5d6874", width: 1, dashes: "2 3" });
    if (!main.flag(site)) chart.dot([main.value(site), 1 / period], ACCENT);
    byId("curve-title").textContent = `Hazard curve of ${im}`;
    chart.showIn(byId("curves"));
  }

  showSpectrum(site, period) {
    const ims = content.ims.filter(im => im.period !== null).sort((a, b) => a.period - b.period);
    byId("spectrum-title").textContent = `Uniform hazard spectrum at ${yearsText(period)}`;
    if (!ims.length) return byId("spectrum").replaceChildren("There is none: the job has neither PGA nor SA.");
    const maps = variant => ims.map(im => this.findMap(variant, im.name, period));
    const points = variant => maps(variant).map((map, i) => [ims[i].period, map.value(site)]);
    const errors = maps("error")[0] ? points("error") : [];
    const shifted = sign => errors.map(([x, error], i) => [x, Math.max(points("")[i][1] + sign * error, 0)]);
    const highest = Math.max(...[...content.curves.variants.flatMap(points), ...shifted(1)].map(([, y]) => y));
    const chart = new Chart(
      "spectrum", 190, linearAxis(ims.at(-1).period, "Period, s (PGA at 0)"), linearAxis(highest * 1.03, "Acceleration, g"));
    if (errors.length) chart.band(shifted(-1), shifted(1), "± one standard error", "#ecc3d4");
    drawVariants(chart, points);
    const flags = new Set();
    for (const variant of content.curves.variants) {
      maps(variant).forEach((map, i) => {
        const flag = map.flag(site);
        if (flag) flags.add(flag);
        if (flag || !variant) chart.dot([ims[i].period, map.value(site)], content.flagColours[flag] ?? ACCENT);
      });
    }
    for (const flag of flags) chart.key(flagText(flag), `background: ${content.flagColours[flag]}`);
    chart.showIn(byId("spectrum"));
  }

  // Every return period, and then the variants at the chosen one.
  showValues(site, period, name) {
    const variants = [...new Set(content.maps.filter(map => map.im).map(map => map.variant))];
    const columns = [
      ...content.periods.map(each => ({ title: yearsText(each), variant: "", period: each })),
      ...variants.slice(1).map(variant => ({ title: `${variantName(variant)}\n${yearsText(period)}`, variant, period })),
    ];
    const cell = map => {
      const flag = map.flag(site), value = map.value(site), words = isNaN(value) ? "–" : withUnits(value, map.units);
      if (!flag) return element("td", {}, words);
      return element("td", { className: "flagged", title: flagText(flag) }, `${words} (flag ${flag})`);
    };
    const head = element("tr", {}, ...["IM", ...columns.map(c => c.title)].map(title => element("th", {}, title)));
    const rows = content.ims.map(({ name: im }) =>
      element("tr", {}, element("td", {}, im), ...columns.map(c => cell(this.findMap(c.variant, im, c.period)))));
    byId("values-title").textContent = `${variantName("")} at ${name}`;
    byId("values").replaceChildren(element("table", {}, element("thead", {}, head), element("tbody", {}, ...rows)));
  }
}
