"""Magnitude distributions. To add one, write a function and list it in `DISTRIBUTIONS`."""

from .dice import Dice
from .draft import tag, words


def _rates(dice: Dice, count: int) -> list[float]:
    rates = [dice.number(f"rate{index}", 0.0005, 0.01, 4) for index in range(count)]
    if count > 1 and dice.chance("zero rate", 0.15):
        rates[0] = 0.0
    return rates


def _range(dice: Dice, least: float) -> tuple[float, float]:
    """On the edges of bins, on their centres, or anywhere."""
    decimals, shift = dice.pick("ends", {(1, 0.0): 2, (1, 0.05): 1, (2, 0.0): 1})
    low = dice.number("mmin", least, least + 0.3, decimals) + shift
    return round(low, 2), round(low + dice.number("span", 0.5, 0.9, decimals), 2)


def gutenberg_richter(dice: Dice, least: float) -> str:
    (low, high), b = _range(dice, least), dice.number("b", 0.7, 1.3)
    a = round(b * low + dice.number("a", -2.5, -1.5), 2)
    return tag("truncGutenbergRichterMFD", aValue=a, bValue=b, minMag=low, maxMag=high)


def incremental(dice: Dice, least: float) -> str:
    rates = tag("occurRates", words(_rates(dice, dice.pick("bins", (1, 2, 3)))))
    width = dice.pick("width", (0.1, 0.25, 0.5))
    return tag("incrementalMFD", rates, minMag=_range(dice, least)[0], binWidth=width)


def _magnitudes(dice: Dice, least: float, count: int) -> list[float]:
    decimals = dice.pick("decimals", (1, 2, 3))
    values = [dice.number(f"m{i}", 0.0, 0.25, decimals) + least + 0.4 * i for i in range(count)]
    return [round(value, 3) for value in values][:: dice.pick("order", {1: 4, -1: 1})]


def arbitrary(dice: Dice, least: float) -> str:
    count = dice.pick("bins", (1, 2, 3))
    rates, magnitudes = words(_rates(dice, count)), words(_magnitudes(dice, least, count))
    return tag("arbitraryMFD", tag("occurRates", rates), tag("magnitudes", magnitudes))


def youngs_coppersmith(dice: Dice, least: float) -> str:
    low, high = _range(dice, least)
    size = {"characteristicRate": dice.number("rate", 0.001, 0.01, 4)}
    moment = {"totalMomentRate": f"{10 ** (1.5 * high + 6.5):.3g}"}
    way = dice.pick("size", {"rate": 2, "moment": 2, "both": 1})
    size = {"rate": size, "moment": moment, "both": size | moment}[way]
    shape = {"bValue": dice.number("b", 0.7, 1.3), "binWidth": dice.pick("width", (0.25, 0.2, 0.1))}
    return tag("YoungsCoppersmithMFD", minMag=low, characteristicMag=high, **shape, **size)


def tapered(dice: Dice, least: float) -> str:
    (low, high), b = _range(dice, least), dice.number("b", 0.7, 1.3)
    law = {"aValue": round(b * low - 2.0, 2), "bValue": b, "minMag": low, "maxMag": high}
    return tag("taperedGutenbergRichterMFD", **law, cornerMag=round(high - 0.15, 2))


def two_slopes(dice: Dice, least: float) -> str:
    low = _range(dice, least)[0]
    shape = {
        "minMag": low,
        "maxMag": round(low + 1.0, 2),
        "bGR": 1.0,
        "bAC": 0.4,
        "deltaMagAC": 0.5,
    }
    size = {"totalRate": 0.01, "gamma": dice.number("gamma", 0.1, 0.5)}
    if dice.chance("by reference rates", 0.4):
        size = {
            "refMagGR": low,
            "rateRefGR": 0.01,
            "refMagAC": round(low + 0.6, 2),
            "rateRefAC": 0.002,
        }
    return tag("alternativeCharacteristicMFD", **shape, **size)


DISTRIBUTIONS = {
    gutenberg_richter: 4,
    incremental: 1,
    arbitrary: 1,
    youngs_coppersmith: 1,
    tapered: 0.4,
    two_slopes: 0.6,
}


def distribution(dice: Dice, least: float) -> str:
    """Its magnitudes run from about `least` to one unit more."""
    return dice.pick("mfd", DISTRIBUTIONS)(dice / "mfd", least)


def multi_distribution(dice: Dice, least: float, count: int) -> str:
    kinds = {"truncGutenbergRichterMFD": 2, "incrementalMFD": 1, "arbitraryMFD": 1}
    kind, dice = dice.pick("mfd", kinds), dice / "mfd"
    points = [dice / point for point in range(count)]
    lengths = [1 + point % 3 for point in range(count)]
    low, high = zip(*(_range(dice, least + 0.1 * (point % 2)) for point in range(count)))
    columns: dict[str, list] = {}
    if kind != "arbitraryMFD":
        columns["min_mag"] = list(low[:1] if dice.chance("one mmin", 0.5) else low)
        if kind == "incrementalMFD" or not dice.chance("no width", 0.3):
            columns["bin_width"] = [dice.pick("width", (0.1, 0.25))]
    if kind == "truncGutenbergRichterMFD":
        columns["a_val"] = [round(least + each.number("a", -3.0, -2.0), 2) for each in points]
        columns["b_val"] = [each.number("b", 0.9, 1.1) for each in points]
        columns["b_val"] = columns["b_val"][: 1 if dice.chance("one b", 0.5) else count]
        columns["max_mag"] = list(high)
    else:
        columns["occurRates"] = [_rates(each, n) for each, n in zip(points, lengths)]
        columns["lengths"] = lengths
    if kind == "arbitraryMFD":
        columns["magnitudes"] = [_magnitudes(dice, least, n) for n in lengths]
    inner = (tag(name, words(values)) for name, values in columns.items())
    return tag("multiMFD", *inner, kind=kind, size=count)
