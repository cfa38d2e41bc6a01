"""Kriging, its tuning, and the choice of a spec."""

from dataclasses import replace

import numpy as np
import pytest

from pymoo_dualpso._base.geometry.space import Space
from pymoo_dualpso._optimiser.adapters.options import MODEL_PARTS
from pymoo_dualpso._optimiser.surrogates import fitting, jumps, likelihood, transforms
from pymoo_dualpso._optimiser.surrogates.calibration import Calibration
from pymoo_dualpso._optimiser.surrogates.chooser import Chooser
from pymoo_dualpso._optimiser.surrogates.fitting import Fitter
from pymoo_dualpso._optimiser.surrogates.kriging import CONSTANT, LINEAR, QUADRATIC, Kernel, Kriging
from pymoo_dualpso._optimiser.surrogates.specs import Data, ModelSpec
from pymoo_dualpso._optimiser.surrogates.surrogate import Surrogate

U, UNSEEN = np.random.default_rng(0).random((2, 40, 3))
SPACE = Space("real", np.full(3, 0.01), np.full(3, 10.0), np.zeros(3, dtype=bool))


def kernel(trend=LINEAR, **options):
    return Kernel(trend, **{"scales": np.array([1.0, 2, 3]), "warps": np.array([1.0, -2, 0.5]), **options})


def modelled(*functions, n_obj=1):
    """The specs and the surrogate for functions of positions, of which the first are objectives."""
    Y = np.column_stack([*(function(U) for function in functions), -np.ones(len(U))])
    data = Data(SPACE, U, Y, np.ones(len(U)), n_obj, np.zeros(Y.shape[1], dtype=bool))
    rng = np.random.default_rng(0)
    specs = fitting.choose(Chooser(data, frozenset(MODEL_PARTS), rng), data.worth_modelling(9), {})
    return specs, Surrogate(data, specs, 1e-4, rng)


def power_law(U):
    return (SPACE.decode(U, None) ** [1, -2, 0.5]).prod(axis=1)


def test_a_trend_is_reproduced_and_the_rest_interpolated():
    model = Kriging(U, kernel(QUADRATIC))
    assert model.predict(U[:, 0] * U[:, 1], UNSEEN) == pytest.approx(UNSEEN[:, 0] * UNSEEN[:, 1], abs=1e-6)
    assert model.predict(np.sin(9 * U[:, 0]), U) == pytest.approx(np.sin(9 * U[:, 0]), abs=1e-4)


@pytest.mark.parametrize("is_rough", [False, True])
def test_errors_and_variances_are_those_of_really_leaving_a_point_out(is_rough):
    y, shape = np.sin(5 * U).sum(axis=1), kernel(nugget=0.01, is_rough=is_rough)
    whole, rest = Kriging(U, shape), Kriging(U[1:], shape)
    assert whole.left_out_errors(y[:, None])[0] == pytest.approx(y[0] - rest.predict(y[1:], U[:1]))
    assert whole.left_out_variance[0] == pytest.approx(rest.variance(*rest.features(U[:1]))[0])


@pytest.mark.parametrize("is_rough", [False, True])
def test_the_likelihoods_slopes(is_rough):
    def misfit(p):
        shape = kernel(scales=np.exp(p[:3]), warps=p[3:6], nugget=np.exp(p[6]), is_rough=is_rough)
        return likelihood._misfit(shape, U, np.sin(5 * U).sum(axis=1))

    p = np.array([0, 0.5, 1, 1, -2, 0.5, -4])
    differences = [(misfit(p + h)[0] - misfit(p - h)[0]) / 2e-5 for h in 1e-5 * np.eye(len(p))]
    assert misfit(p)[1] == pytest.approx(differences, rel=1e-3)


def test_tuning_finds_the_one_variable_that_ripples():
    start = Kernel(CONSTANT, np.full(3, 3.0), np.zeros(3), nugget=1e-4)
    scales = likelihood.fitted(start, U, np.sin(20 * U[:, 0]) + U[:, 1]).scales
    assert scales[0] > 5 * scales[1:].max()


@pytest.mark.parametrize("is_constraint", [False, True])
def test_output_maps_rise_and_can_be_undone(is_constraint):
    y = np.array([-0.5, 0.1, 3, 40])
    for transform in transforms.candidates(y, is_constraint=is_constraint):
        assert (np.diff(transform.forward(y)) > 0).all()
        assert transform.backward(transform.forward(y)) == pytest.approx(y)
        wider = transform.covering(100 * y)
        assert wider.backward(wider.forward(100 * y)) == pytest.approx(100 * y)


def test_a_product_of_powers_is_modelled_exactly_also_against_a_limit():
    _, surrogate = modelled(power_law, lambda U: power_law(U) - 0.7)
    F, G, _ = surrogate.predict(UNSEEN, caution=0)
    assert F[:, 0] == pytest.approx(power_law(UNSEEN), rel=1e-5)
    assert np.array_equal(G[:, 0] > 0, power_law(UNSEEN) > 0.7)


def test_a_folded_equality_is_unfolded_with_its_tolerance():
    specs, surrogate = modelled(power_law, lambda U: np.abs(U.sum(axis=1) - 1.4) - 1e-3)
    assert specs[1].is_folded
    H = surrogate.predict(np.array([[0.2, 0.5, 0.7], [0.2, 0.5, 0.701]]), caution=0)[2]
    assert np.abs(H[:, 0]) == pytest.approx([0, 1 / 0.98], abs=0.02)


def test_a_constraint_on_an_objective_is_modelled_from_it():
    def objective(U):
        return ((U - 0.3) ** 2).sum(axis=1)

    assert modelled(objective, lambda U: np.sin(15 * objective(U)))[0][1].inputs == "chained"


def test_the_chance_of_feasibility_follows_the_constraint():
    _, surrogate = modelled(power_law, lambda U: U[:, 0] - 0.5)
    forecast = surrogate.forecast(np.array([[0.4, 0.5, 0.5], [0.6, 0.5, 0.5]]), np.zeros((1, 1)))
    assert np.exp(forecast.log_chance[0]) == pytest.approx([1, 0])


def test_caution_moves_a_constraint_toward_violation():
    _, surrogate = modelled(power_law, lambda U: np.sin(25 * U).sum(axis=1))
    assert (surrogate.predict(UNSEEN, caution=1)[1] > surrogate.predict(UNSEEN, caution=0)[1]).all()


def test_a_wide_band_is_unfolded_too():
    assert modelled(power_law, lambda U: np.abs(U.sum(axis=1) - 1.4) - 0.1)[0][1].is_folded


def data_of(y, rejected=-1):
    return Data(
        SPACE, U, np.column_stack([y, np.broadcast_to(rejected, len(U))]), np.ones(len(U)), 1, np.zeros(2, dtype=bool)
    )


def test_jumps_are_found_where_they_are_and_nowhere_else():
    def fitted(y):
        return (fitter := Fitter()).fit(
            data_of(y), 40, 1e-4, frozenset(MODEL_PARTS), np.random.default_rng(0)
        ), fitter.jumps

    def stairs(U):
        return U[:, 0] ** 2 + np.select([U[:, 1] > 0.7, U[:, 1] > 0.3], [-1, 2])

    models, found = fitted(stairs(U))
    assert np.array(found) == pytest.approx(np.array([[0, 1, 0.3], [0, 1, 0.7]]), abs=0.04)
    assert np.median(np.abs(models.predict(UNSEEN, 0)[0][:, 0] - stairs(UNSEEN))) < 1e-4
    assert jumps.relocated(U, stairs(U), [found[0], (0, 1, 0.6)]) == found
    assert fitted(np.sin(4 * U).sum(axis=1))[1] == fitted(power_law(U))[1] == []


def test_the_nearest_failure_counts_even_without_a_model_of_the_failures():
    surrogate = Surrogate(data_of(U[:, 1], np.where(U[:, 0] < 0.5, 1, -1)), {}, 1e-4, None)
    inside, outside = surrogate.forecast(np.array([[0.1, 0.5, 0.5], [0.9, 0.5, 0.5]]), np.zeros((1, 1))).log_chance[0]
    assert inside < np.log(0.1) < outside == 0


def test_the_chance_not_to_fail_is_raised_to_the_fifth_power():
    y = np.where(np.arange(len(U)) % 5, -1, 1)
    data = Data(SPACE, U, np.column_stack([U[:, 1], y, y]), np.ones(len(U)), 1, np.zeros(3, dtype=bool))
    spec = ModelSpec("plain", kernel(QUADRATIC), transforms.Transform())
    neither, constraint, failure = (
        Surrogate(data, specs, 1e-4, None).forecast(UNSEEN, np.zeros((1, 1))).log_chance
        for specs in ({}, {1: spec}, {2: spec})
    )
    assert failure - neither == pytest.approx(5 * (constraint - neither))
    assert (constraint < neither).any()


def test_forecasts_that_have_failed_make_the_search_doubt_a_likely_design_but_not_hope_for_an_unlikely_one():
    data = Data(
        SPACE, U, np.column_stack([U[:, 1], np.sin(9 * U[:, 0]), -np.ones(40)]), np.ones(40), 1, np.zeros(3, bool)
    )
    specs = {1: ModelSpec("plain", kernel(nugget=0.01), transforms.Transform())}
    trusting, warned = (Surrogate(data, specs, 1e-4, None, each) for each in (None, Calibration({1: [8.0] * 100})))
    before, after = (np.exp(each.forecast(UNSEEN, np.zeros((1, 1))).log_chance[0]) for each in (trusting, warned))
    assert 5 < (before > 0.5).sum() < 35
    assert (after < before)[before > 0.5].all()
    assert (after == before)[before < 0.5].all()
    assert (warned.estimate(UNSEEN)[1] > 2 * trusting.estimate(UNSEEN)[1])[:, 1].all()


def test_under_noise_a_logarithm_does_not_make_small_values_look_exact():
    """The noise is the same everywhere, although a model of the logarithms takes it to shrink with the value."""
    truth = np.exp(5 * U[:, 0])
    specs = {0: ModelSpec("plain", kernel(nugget=0.001), transforms.Transform("above"))}
    for seed in range(5):
        data = replace(data_of(np.abs(np.random.default_rng(seed).normal(truth, 1))), noisy=True)
        values, deviations = (table[:, 0] for table in Surrogate(data, specs, 1e-4, None).estimate(U))
        assert (np.abs(values - truth) < 2 * deviations).all()  # Without a floor, some are seven deviations off.


def test_a_ripple_is_told_from_the_noise():
    """The results lie along a line, as they do along a limit, and the noise is a third of the ripple's height."""
    plane, noise = Space("real", np.zeros(2), np.ones(2), np.zeros(2, dtype=bool)), 0.03

    def error(rng):
        t = rng.random(100)
        points = np.column_stack([t, rng.normal(1 - t, 0.03).clip(0, 1)])
        truth = points.sum(axis=1) + 0.1 * np.sin(25 * t)
        Y = np.column_stack([rng.normal(truth, noise), -np.ones(100)])
        data = Data(plane, points, Y, np.ones(100), 1, np.zeros(2, dtype=bool), noisy=True)
        specs = fitting.choose(Chooser(data, frozenset(MODEL_PARTS), rng), [0], {})
        return np.sqrt(np.mean((Surrogate(data, specs, 1e-4, rng).estimate(points)[0][:, 0] - truth) ** 2))

    # With long length scales alone, the error is about 0.65 of the noise.
    assert np.median([error(np.random.default_rng(seed)) for seed in range(20)]) < 0.55 * noise


def test_each_new_choice_of_models_tests_the_last_one_on_the_results_since():
    def widening(surprise):
        fitter, rng = Fitter(), np.random.default_rng(0)
        data = data_of(np.sin(3 * U).sum(axis=1) + surprise * (np.arange(40) >= 25))
        for n in (25, 40):
            surrogate = fitter.fit(data.first(n), n, 1e-4, frozenset(MODEL_PARTS), rng)
        assert len(fitter.calibration.errors[0]) == 15
        return surrogate.functions[0].widening

    assert widening(1) > 1.5 * widening(0)
