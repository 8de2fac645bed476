"""Sites and their ground. To add a way to give them, list its function in `WAYS`."""

from typing import Any

from .dice import Dice
from .draft import Draft, Place, nrml, tag, words

FEW, MANY = 4, 100  # many are enough for our tables
Rows = list[dict[str, Any]]


def _ground(dice: Dice) -> dict[str, Any]:
    """The columns of a site model. Vs30 is often on the boundary between two classes."""
    vs30 = dice.number("vs30", 180, 1200, 0)
    if dice.number("on a boundary", 0, 1) < 0.4:
        vs30 = (180, 360, 750, 760, 800, 1100)[int(dice.number("boundary", 0, 5, 0))]
    if vs30 == 225 and not dice.allows("a Vs30 of exactly 225"):
        vs30 = 226
    return {
        "vs30": vs30,
        "z1pt0": dice.number("z1pt0", 20, 600, 0),
        "z2pt5": dice.number("z2pt5", 0.4, 5),
        "vs30measured": int(dice.number("measured", 0, 1, 0)),
        "backarc": int(dice.number("backarc", 0, 1, 0)),
    }


def _places(dice: Dice, job: Draft) -> list[Place]:
    count, reach_km = (
        dice.pick("count", {FEW: 3, MANY: 1.2, 1: 0.3}),
        dice.pick("spread", (40, 15, 120)),
    )
    job.has_far_sites = reach_km > 90
    if count == MANY and dice.chance("lattice", 0.3):
        west, south = job.place(-reach_km, -reach_km)
        step = round(reach_km / 500, 2)
        cells = (divmod(37 * index % MANY, 10) for index in range(1, MANY + 1))
        lons_lats = ((west + step * x, south + step * y) for x, y in cells)
        return [(round((lon + 180) % 360 - 180, 4), round(lat, 4)) for lon, lat in lons_lats]
    return [
        job.place(*(dice.number(f"{axis}{index}", -reach_km, reach_km) for axis in "xy"))
        for index in range(count)
    ]


def _allows_unknown(dice: Dice, job: Draft) -> bool:
    return not job.inputs & {"z1pt0", "z2pt5"} or dice.allows("basin depths of -999")


def _rows(dice: Dice, job: Draft, places: list[Place], optional: tuple[str, ...]) -> Rows:
    kinds = dice.pick("kinds of ground", {MANY: 2, 2: 1})
    dropped = [name for name in optional if dice.chance(f"without {name}", 0.35)]
    rows = [{"lon": x, "lat": y} | _ground(dice / (i % kinds)) for i, (x, y) in enumerate(places)]
    if dice.chance("unknown basins", 0.1) and _allows_unknown(dice, job):
        rows[0] |= {"z1pt0": -999, "z2pt5": -999}
    if dice.chance("depths", 0.1):
        rows = [row | {"depth": 0} for row in rows]
    if dice.chance("ids", 0.2):
        rows = [{"custom_site_id": f"s{index}"} | row for index, row in enumerate(rows)]
    return [{name: value for name, value in row.items() if name not in dropped} for row in rows]


def _csv(rows: Rows, has_header: bool = True) -> str:
    lines = [list(rows[0])] * has_header + [list(row.values()) for row in rows]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def _xml(rows: Rows) -> str:
    def site(vs30measured: int | None = None, backarc: int | None = None, **row: Any) -> str:
        kind = {None: None, 0: "inferred", 1: "measured"}[vs30measured]
        return tag("site", **row, vs30Type=kind, backarc={0: "false", 1: "true"}.get(backarc))

    return nrml(tag("siteModel", *(site(**row) for row in rows)))


def _site_model(dice: Dice, job: Draft, places: list[Place], are_the_sites: bool) -> None:
    name, write, optional = "ground.csv", _csv, ("z1pt0", "z2pt5", "vs30measured", "backarc")
    if dice.chance("xml", 0.3):
        name, write, optional = "ground.xml", _xml, ("vs30measured", "backarc")
    elif job.options["reference_vs30_value"] and dice.chance("without vs30", 0.15):
        optional += ("vs30",)
    rows = _rows(dice, job, places, optional)
    job.options["site_model_file"], job.files[name] = name, write(rows)
    if are_the_sites:
        job.few_files[name] = write(rows[:FEW])


def listed(dice: Dice, job: Draft) -> None:
    places = _places(dice, job)
    depth = " 0" * dice.chance("zero depths", 0.15)
    job.options["sites"] = ", ".join(words(place) + depth for place in places)
    job.few_options["sites"] = ", ".join(words(place) + depth for place in places[:FEW])
    if dice.chance("site model", 0.35):
        nearby = [(round(lon, 2), round(lat + 0.01, 2)) for lon, lat in places]
        _site_model(dice / "site model", job, list(dict.fromkeys(nearby))[::-1], False)


def sites_csv(dice: Dice, job: Draft) -> None:
    places, columns = _places(dice, job), dice.pick("columns", ("places", "no header", "ground"))
    rows = [{"lon": lon, "lat": lat} for lon, lat in places]
    if columns == "ground":
        rows = _rows(dice, job, places, ("z1pt0", "z2pt5", "vs30measured", "backarc"))
        if dice.chance("no reference", 0.5):
            job.options["reference_vs30_value"] = None
    job.options["sites_csv"] = "sites.csv"
    job.files["sites.csv"] = _csv(rows, columns != "no header")
    job.few_files["sites.csv"] = _csv(rows[:FEW], columns != "no header")


def site_model(dice: Dice, job: Draft) -> None:
    if dice.chance("no reference", 0.5):
        job.options["reference_vs30_value"] = None
    _site_model(dice, job, _places(dice, job), True)


def region(dice: Dice, job: Draft) -> None:
    """Our grid is not the engine's, so the engine is given some of our cells as its sites."""
    corners = (job.place(x, y) for x, y in ((-30, -30), (-25, 30), (35, 25), (30, -20)))
    job.options["region"] = ", ".join(map(words, corners))
    job.options["region_grid_spacing"] = dice.pick("spacing", (25, 7))
    if dice.chance("site model", 0.3):
        places = [job.place(x, y) for x in range(-60, 66, 9) for y in range(-60, 60, 9)]
        _site_model(dice / "site model", job, places, False)


WAYS = {listed: 3, sites_csv: 2, site_model: 3, region: 1}


def add_sites(dice: Dice, job: Draft) -> None:
    ground = _ground(dice / "reference")
    job.options |= {
        "reference_vs30_value": ground["vs30"],
        "reference_vs30_type": dice.pick("vs30 type", ("measured", "inferred", None)),
        "reference_depth_to_1pt0km_per_sec": ground["z1pt0"],
        "reference_depth_to_2pt5km_per_sec": ground["z2pt5"],
    }
    if "backarc" in job.inputs and dice.chance("backarc", 0.3) and dice.allows("reference_backarc"):
        job.options["reference_backarc"] = "true"
    if dice.chance("unknown basins", 0.04) and _allows_unknown(dice, job):
        job.options["reference_depth_to_1pt0km_per_sec"] = -999
        job.options["reference_depth_to_2pt5km_per_sec"] = -999
    dice.pick("way", WAYS)(dice, job)
    if job.options.get("site_model_file") and dice.chance("override", 0.05):
        job.options["override_vs30"] = 430
