"""Joint α-cuts by brute force: a crisp run at every point of a grid over the cut."""

import functools
import itertools

import numpy as np

from slow import classical


def moved(scenarios, km):
    s = dict(scenarios)
    s["rjb"], s["rrup"] = np.maximum(s["rjb"] + km, 0), np.maximum(s["rrup"] + km, s["ztor"])
    s["rx"] = np.sign(s["rx"]) * np.maximum(abs(s["rx"]) + km, 1e-6)
    return s


def bounds(scenarios_of, law, models, levels, half_widths, counts, by_bin=False, **options):
    """`[side, level]` of PGA. `scenarios_of(bins)` gives ruptures that suit those magnitudes.

    `half_widths` and `counts` are of the offsets of magnitude, distance, b and Mmax. The law keeps
    its total rate. With `by_bin`, each bin takes its own offsets.
    """
    scenarios_at = functools.cache(lambda magnitude: scenarios_of(([magnitude], [1.0])))

    @functools.cache
    def curve(magnitude, km):
        scenarios = scenarios_at(magnitude)
        near = {key: values[scenarios["rrup"] <= 200] for key, values in scenarios.items()}
        return classical.hazard_rates(moved(near, km), models, ["PGA"], levels, 1e4, **options)[0]

    a, b, mmin, mmax = (law[key] for key in ("a", "b", "mmin", "mmax"))
    total, runs = classical.gutenberg_richter(a, b, mmin, mmax)[1].sum(), []
    axes = [np.linspace(-half, half, count) for half, count in zip(half_widths, counts)]
    for dm, km, db, dmmax in itertools.product(*axes):
        magnitudes, rates = classical.gutenberg_richter(a, b + db, mmin, mmax + dmmax)
        terms = np.array([curve(round(m + dm, 6), km) for m in magnitudes])
        terms *= total * rates[:, None] / rates.sum()
        runs.append(terms if by_bin else terms.sum(axis=0, keepdims=True))
    return np.array([np.min(runs, axis=0), np.max(runs, axis=0)]).sum(axis=1)
