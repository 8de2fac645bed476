"""A function's recorded arithmetic, against NumPy running the function itself."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy import zeros
from scipy import interpolate

from hazardcube.kernels.scenario import FIELD_COUNT, MAG, RAKE, RRUP, RX
from hazardcube.pipeline import InputError
from hazardcube.pipeline.model.gmm.function import bind_function
from hazardcube.pipeline.model.gmm.recording.arithmetic import ON_TRUTHS
from hazardcube.pipeline.model.gmm.recording.evaluator import Recordable, Recorded, record
from hazardcube.pipeline.model.gmm.recording.tape import Unrecordable
from hazardcube.pipeline.model.gmm.usage import Usage
from hazardcube.pipeline.model.site_parameters import SiteParameters

GROUNDS = np.array([[vs30, 0, 50, 1, 0] for vs30 in (200.0, 360.0, 760.0)])
USAGE = Usage(np.array([5.0, 6.5, 7.5]), (5, 20), 300.0, GROUNDS)


def scenarios(count=600):
    """Half are round numbers, as steps and ties are, and some lie beyond the trials."""
    random = np.random.default_rng(3)
    batch = random.uniform(0, 400, (FIELD_COUNT, count))
    batch[MAG], batch[RAKE] = random.uniform(4, 9, count), random.uniform(-180, 180, count)
    batch[RX] = random.uniform(-6, 6, count)
    batch[:, ::2] = (2 * batch[:, ::2]).round() / 2 + 0.0  # no kernel keeps the sign of a zero
    return batch


def assert_replays(function, is_recorded=True):
    """`function(mag, rake, rrup, rx, vs30)` gives ln median."""
    calls, batch = [], scenarios()

    def model(mag, rake, rrup, rx, vs30):
        calls.append(1)
        return function(mag, rake, rrup, rx, vs30), 0.6

    bound = bind_function("F", model, ["PGA"], replace(USAGE, is_listed_once=True))
    assert isinstance(bound.evaluator, Recorded) == is_recorded
    calls.clear()
    for ground in GROUNDS:
        with np.errstate(all="ignore"):
            expected = function(*batch[[MAG, RAKE, RRUP, RX]], np.full(batch.shape[1], ground[0]))
        found = bound.evaluate(batch, batch.shape[1], ground)[0, 0]
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
    return len(calls)


def test_every_element_wise_function():
    for name in ON_TRUTHS:
        ufunc = getattr(np, name)

        def function(mag, rake, rrup, rx, vs30, name=name, ufunc=ufunc):
            x, y = rx, np.where(rake > 90, np.nan, mag - 6)
            if name == "invert" or name.startswith("bitwise"):
                x, y = x > 1, y > 0
            found = 1.0 * ufunc(*(x, y)[: ufunc.nin])
            return np.where(np.isnan(found), -7.0, np.clip(found, -50, 50))

        assert assert_replays(function) == 0, name


def masks(mag, rake, rrup, rx, vs30):
    out = zeros(len(mag))
    near = (rrup < 100) & ~(rx < 0)
    if near.any():
        part = np.ones(near.sum())
        part[mag[near] >= 6.5] += rx[near][mag[near] >= 6.5] ** 3 / 50
        out[near] = part
    if np.size(soft := np.where(vs30 <= 360)) > 0:
        out[soft] -= 0.25
    classes = np.zeros_like(mag, dtype=int)
    classes[rake > 0] = rx[rake > 0]  # which is truncated
    return out + classes + ((mag > 6) + (rx > 0)) + np.bool_(rx)


def views(mag, rake, rrup, rx, vs30):
    table = np.zeros((2, *mag.shape))
    first, same, kept = table[0], np.asarray(rx), np.array(rx)
    first += mag
    same[same < 0] = 0.0
    table[1, rake > 0] = 2.0
    table *= np.array([[0.5], [3.0]])
    return np.sum(table, axis=0) + rx + 0.1 * kept + np.max([mag, rx], axis=0)


def tables(mag, rake, rrup, rx, vs30):
    line = interpolate.interp1d([7, 5, 6], [1.0, 0.0, 3.0], fill_value="extrapolate")
    held = interpolate.interp1d([250, 700], [1, 2], bounds_error=False, fill_value=(5, 9))
    steps = np.select([mag < 5.5, mag < 7], [rx, 2.0], -1.0) + np.round(mag, 1)
    bent = np.interp(rrup, [10, 70, 130], [0, -1, 3], right=4) + np.polyval([0.1, -1, 2], rx)
    return line(mag) + held(vs30) + steps + bent + 10 ** (rx / 9) + (rx - 9) ** -2


@pytest.mark.parametrize("function", [masks, views, tables])
def test_the_ways_in_which_models_are_written(function):
    assert assert_replays(function) == 0
    assert np.__class__ is type(pickle) and zeros is np.zeros  # what was lent is given back


def test_a_branch_that_cannot_be_recorded_is_left_to_the_model():
    def function(mag, rake, rrup, rx, vs30):
        if np.any(far := rrup > 350):
            mag[far] = [float(r) / 50 for r in rrup[far]]
        return mag - rrup / 100

    assert assert_replays(function) == len(GROUNDS)


def test_a_models_own_refusal_still_stops_the_run():
    def function(mag, rrup):
        assert (rrup <= 350).all(), "too far"
        return mag - rrup / 100, 0.6

    bound = bind_function("F", function, ["PGA"], USAGE)
    assert isinstance(bound.evaluator, Recorded)
    with pytest.raises(InputError, match="too far"):
        bound.evaluate(scenarios(), 600, GROUNDS[0])


def careless(mag, rake, rrup, rx, vs30):
    try:
        return np.array([float(m) for m in mag])
    except Exception:
        return 0 * mag


def catches_everything(mag, *_):
    try:
        return np.where(mag > 8, np.arctan(mag), 0.0)
    except BaseException:
        return 0 * mag


def catches_a_stand_ins_failure(mag, rake, *_):
    try:
        return (mag > 8) * np.interp(rake, [0, 90], [0, 1], period=360)
    except TypeError:
        return 0 * mag


@pytest.mark.parametrize(
    "function",
    [
        careless,
        # Each of these is right on the trials, which end at M 7.5, if it is recorded naively.
        catches_everything,
        catches_a_stand_ins_failure,
        lambda mag, *_: mag + (mag > 8) * np.all(mag > 0),
        lambda mag, *_: mag + (mag > 8) * (len(mag[mag > 0]) == len(mag)),
        lambda mag, *_: np.array([1.0, 2.0])[(mag > 6).astype(int)],
        lambda mag, *_: mag[::-1][::-1],
        lambda mag, *_: np.vectorize(lambda m: min(m, 7.0))(mag),
        lambda mag, *_: mag + 1e-3 * (type(mag) is np.ndarray),  # only the trials can tell
    ],
)
def test_what_is_more_than_arithmetic_is_not_recorded(function):
    assert assert_replays(function, is_recorded=False) == len(GROUNDS)


@pytest.mark.parametrize(
    "function",
    [
        lambda mag, rake, rrup, rx, vs30: (
            1.0 * (np.log(rx) < np.log(5.5)) + (np.log(rx) > np.log(5.5))
        ),
        lambda mag, rake, rrup, rx, vs30: np.ceil(np.log10(np.where(mag > 8, 10.0, 2.0))),
        lambda mag, rake, rrup, rx, vs30: 1.0 * (abs(np.sin(np.radians(30.0 + (mag < 8)))) < 0.5),
        lambda mag, rake, rrup, rx, vs30: (10 ** (mag - 7)).astype(int) / 100,
        lambda mag, rake, rrup, rx, vs30: (30 * mag).astype(int).astype(np.uint8) / 10,
    ],
)
def test_the_edge_of_a_step_and_an_overflow_are_left_to_the_model(function):
    assert assert_replays(function) == len(GROUNDS)


def test_each_ims_questions_are_checked():
    def function(period, mag):
        return mag - 8 + (mag > 8) * (period > 0 and np.all(mag > 0)), 0.6

    assert not isinstance(
        bind_function("F", function, ["PGA", "SA(1.0)"], USAGE).evaluator, Recorded
    )


def test_an_interpolators_refusal_is_not_hidden():
    def function(mag, rrup):
        return mag + np.fmax(interpolate.interp1d([0, 350], [1, 2])(rrup), 0.0), 0.6

    bound = bind_function("F", function, ["PGA"], USAGE)
    assert isinstance(bound.evaluator, Recorded)
    with pytest.raises(InputError, match="interpolation range"):
        bound.evaluate(scenarios(), 600, GROUNDS[0])


def test_a_function_keeps_no_stand_ins():
    kept = []

    def function(mag):
        kept.append(mag)
        return mag - 8, 0.6

    assert isinstance(bind_function("F", function, ["PGA"], USAGE).evaluator, Recorded)
    assert {type(each) for each in kept} == {np.ndarray}


def test_site_parameters_and_ims_travel_with_the_record():
    def function(period, mag, kappa0, region):
        return mag - 30 * kappa0 / (period + 0.5) + (region == 2), 0.5 + period / 10

    values = {"kappa0": np.array([0.01, 0.04, 0.02]), "region": np.array([2, 1, 2])}
    parameters, rows = SiteParameters.of(values, 3)
    usage = replace(USAGE, conditions=np.hstack([GROUNDS, rows]), site_parameters=parameters)
    bound = pickle.loads(pickle.dumps(bind_function("F", function, ["PGA", "SA(2.0)"], usage)))
    assert isinstance(bound.evaluator, Recorded)
    batch = scenarios(9)
    for site, ground in enumerate(usage.conditions):
        for im, period in enumerate([0.0, 2.0]):
            expected = function(period, batch[MAG], *(each[site] for each in values.values()))
            found = bound.evaluate(batch, 9, ground)[:2, im]
            np.testing.assert_allclose(found, np.broadcast_arrays(*expected), rtol=1e-6)


def test_a_model_that_is_given_one_magnitude_at_a_time_may_not_ask_about_it():
    def asking(field):
        def fill(inputs, out, part):
            out[1] = 0.6
            if (large := 2 * inputs[field] > 13).any():
                out[0, 0, large] = 1.0

        return Recordable(fill, [], SiteParameters(), by_magnitude=True)

    assert len(record(asking("rrup"), ["mag", "rrup"], 1).outputs) == 2
    with pytest.raises(Unrecordable, match="magnitude of the whole batch"):
        record(asking("mag"), ["mag", "rrup"], 1)
