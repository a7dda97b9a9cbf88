"""The formulas against arithmetic in many digits, and against chains solved directly."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, linalg, stats

from throwdown import analysis as f

mp.mp.dps = 60


def exact_b(a, x):
    """1/B is the integral of exp(-t) (1 + t/a)^x, here for the fraction of x, then by the recursion."""
    a, whole = mp.mpf(a), int(x)
    part = mp.mpf(x) - whole
    inverse = mp.gammainc(part + 1, a) * mp.exp(a) / a**part if part else mp.mpf(1)
    for n in range(1, whole + 1):
        inverse = 1 + inverse * (n + part) / a
    return 1 / inverse


def cases():
    rng = np.random.default_rng(0)
    for x in (0, 0.001, 0.4, 1, 2.5, 7, 29.5, 30, 144, 199.7, 1000, 3333.3, 20_000, 100_000):
        near = [
            x + t * math.sqrt(x) + shift for t, shift in ((-30, 0), (-5, 0), (-1e-3, 0), (1.99, 4), (2.01, 4), (6, 0))
        ]
        deep = [x + 24 * math.sqrt(x) + shift for shift in (149, 151)]
        loads = [a for a in (*near, *deep, 1e-6, 1e6, *10 ** rng.uniform(-6, 6, 4)) if 1e-6 <= a <= 1e6]
        yield from ((a, x) for a in (loads[:8] if x > 5000 else loads))
    yield 1e6, 100_000


@pytest.mark.parametrize(("a", "x"), list(cases()))
def test_erlang_and_the_overflow_moments_to_nine_digits(a, x):
    b = exact_b(a, x)
    mean = a * b
    variance = mean * (1 - mean + a / (mp.mpf(x) + 1 + mean - a))
    delay = x * b / (mp.mpf(x) - a + mean) if a < x else 1
    ours = f.erlang_b(a, x), f.erlang_c(a, x), *f.overflow_moments(a, x)
    assert ours == pytest.approx([float(value) for value in (b, delay, mean, variance)], rel=1e-9, abs=1e-307)


def sigma(k, s, a):
    a = mp.mpf(a)
    return mp.fsum(mp.binomial(k + j - 1, j) * a ** (s - j) / mp.factorial(s - j) for j in range(s + 1))


@pytest.mark.parametrize(
    ("a", "s", "c"), [(4, 5, 3), (0.2, 1, 1), (123, 54, 65), (900, 100, 300), (5000, 30, 40), (50, 90, 4)]
)
def test_brockmeyer_and_the_factorial_moments_against_their_sums(a, s, c):
    r1 = exact_b(a, s + c) * sigma(c + 1, s, a) / sigma(c, s, a)
    assert f.first_routed_blocking(*f.overflow_moments(a, s), c) == pytest.approx(float(r1), rel=1e-7)
    third = mp.mpf(a) ** (3 + s) / mp.factorial(s) / sigma(3, s, a)
    assert f.overflow_factorial_moment(a, s, 3) == pytest.approx(float(third), rel=1e-9)


def test_brockmeyer_is_continuous_in_fractional_trunks():
    assert f.first_routed_blocking(3, 5, [1e-9, 1 - 1e-9]) == pytest.approx(
        [1, f.first_routed_blocking(3, 5, 1)], rel=1e-6
    )


@pytest.mark.parametrize(("a", "x"), [(4, 5), (43, 42), (0.5, 0), (2, 30)])
def test_kostens_series_in_many_digits(a, x):
    with mp.workdps(120):
        factorial = [mp.mpf(a) ** (k + x) / mp.factorial(x) / sigma(k, x, a) if k else mp.mpf(1) for k in range(260)]
        for n in (0, 1, 7):
            chance = mp.fsum(
                (-1) ** (k - n) * mp.binomial(k, n) * factorial[k] / mp.factorial(k) for k in range(n, 260)
            )
            assert f.overflow_distribution(a, x)[n] == pytest.approx(float(chance), rel=1e-9)


@pytest.mark.parametrize(("a", "x"), [(4, 5), (1000, 1000), (2000, 30)])
def test_the_joint_distribution_has_the_stated_moments(a, x):
    joint = f.joint_distribution(a, x)
    law, busy = (stats.rv_discrete(values=(range(len(p)), p / p.sum())) for p in (joint.sum(axis=0), joint[-1]))
    assert joint.sum(axis=1) == pytest.approx(f.state_probabilities(a, x), rel=1e-8, abs=1e-200)
    assert law.stats(moments="mv") == pytest.approx(f.overflow_moments(a, x), rel=1e-8)
    assert law.stats(moments="s") == pytest.approx(f.overflow_skewness(a, x), rel=1e-5)
    assert busy.stats(moments="mv") == pytest.approx(f.overflow_moments_when_busy(a, x), rel=1e-8)


def test_a_finite_overflow_group_has_brockmeyers_carried_variance():
    beyond = f.joint_distribution(7.856, 6, 8).sum(axis=0)
    variance = stats.rv_discrete(values=(range(9), beyond)).var()
    offered = f.overflow_moments(7.856, 6)
    assert f.peaked_carried_variance(*offered, 8) == pytest.approx(variance) == pytest.approx(4.175, abs=2e-3)
    assert f.carried_variance_bound(*offered, 8) > variance
    assert f.first_routed_blocking(*offered, 8) == pytest.approx(beyond[-1])


def test_the_equivalent_group_of_an_overflow_is_the_group_itself():
    rng = np.random.default_rng(1)
    loads = 10 ** rng.uniform(-2, 5, 300)
    trunks = loads * rng.uniform(0.05, 1, 300) + rng.uniform(0, 4, 300) * np.sqrt(loads)
    assert np.array(f.equivalent_random(*f.overflow_moments(loads, trunks))) == pytest.approx(
        np.array([loads, trunks]), rel=1e-5
    )
    for load, size in zip(loads[:40], trunks[:40], strict=True):
        assert f.equivalent_random(*f.overflow_moments(load, size)) == pytest.approx((load, size), rel=1e-6)


def test_smooth_traffic_is_refused_with_the_method_that_suits_it():
    with pytest.raises(ValueError, match=r"variance must be at least the mean.*hayward"):
        f.peaked_blocking(10, 6, 12)
    assert f.hayward(10, 6, 12) < f.erlang_b(10, 12)


def test_whole_answers_do_not_slip_at_a_tie():
    for load in (1, 2, 3, 0.5):
        blocking = Fraction(1)
        for trunks in range(1, 12):
            blocking = Fraction(load) * blocking / (trunks + Fraction(load) * blocking)
            assert f.erlang_b_trunks(load, float(blocking)) == trunks
            assert f.erlang_b_trunks(load, f.erlang_b(load, trunks)) == trunks
            assert f.erlang_b_trunks(load, float(blocking) * (1 - 1e-13)) == trunks + 1
    assert f.erlang_c_trunks(1, 1 / 3) == 2


def steady_state(rates, size):
    q = np.zeros((size, size))
    for (i, j), rate in rates:
        q[i, j] += rate
    return linalg.null_space((q - np.diag(q.sum(axis=1))).T)[:, 0]


@pytest.mark.parametrize(
    ("a", "x", "s", "y", "p"), [(3, 4, 2, 5, 1), (6, 3, 0.5, 7, 0.6), (2, 1, 1, 2, 0.9), (2, 0, 1, 3, 0.5)]
)
def test_the_w_formula_against_its_chain(a, x, s, y, p):
    def rates():
        for m in range(x + 1):
            for n in range(y + 1):
                moves = [(m - 1, n, m)] + (
                    [(m + 1, n, a), (m + 1, n - 1, s * n)]
                    if m < x
                    else [(m, n + 1, a * p * (n < y)), (m, n - 1, s * n * (1 - p))]
                )
                yield from (((m * (y + 1) + n, i * (y + 1) + j), rate) for i, j, rate in moves if rate)

    law = steady_state(rates(), (x + 1) * (y + 1)).reshape(x + 1, y + 1)
    law /= law.sum()
    tries, carried = a + s * np.arange(y + 1), np.arange(x + 1) @ law.sum(axis=1)
    expected = (
        (tries @ law[x]) / (tries @ law.sum(axis=0)),
        law[x].sum(),
        1 - carried / a,
        tries @ law.sum(axis=0) / a,
        carried,
    )
    assert f.retrial_measures(a, x, s, y, p) == pytest.approx(expected)


def test_one_trunk_with_retrials_has_a_closed_form():
    a, s = 0.9, 0.3
    assert f.retrial_measures(a, 1, s).attempts == pytest.approx(1 + (a + s * a) / (1 - a))


@pytest.mark.parametrize(("a", "c"), [(0.5, 1), (7, 10), (95, 100), (2, 12)])
def test_constant_holding_against_the_walk_of_its_queue(a, c):
    size = 700
    jumps = stats.poisson.pmf(np.arange(size)[None] - np.arange(size)[:, None] + c, a)
    jumps[:, 0] = stats.poisson.cdf(c - np.arange(size), a)
    queue = np.linalg.matrix_power(jumps, 2**14)[0]
    queue /= queue.sum()
    for time in (0, 0.3, 1, 1.7):
        k = int(time) + 1
        beyond = queue @ stats.poisson.sf(k * c - 1 - np.arange(size), a * (k - time))
        assert f.constant_wait_beyond(a, c, time) == pytest.approx(beyond, rel=1e-6)
    assert f.constant_mean_wait(a, c) == pytest.approx(queue @ np.arange(size) / a, rel=1e-6)


def test_constant_holding_on_one_trunk_and_on_very_many():
    with mp.workdps(600):
        for a, t in ((0.9, 30.5), (0.3, 12.25), (0.5, 400)):
            within = (1 - mp.mpf(a)) * mp.fsum(
                (a * mp.mpf(k - t)) ** k / mp.factorial(k) * mp.exp(a * mp.mpf(t - k)) for k in range(int(t) + 1)
            )
            assert f.constant_wait_beyond(a, 1, t) == pytest.approx(float(1 - within), rel=1e-4, abs=0)
    assert f.constant_mean_wait(0.999, 1) == pytest.approx(0.999 / 0.002)
    area = integrate.quad(lambda t: f.constant_wait_beyond(99_800, 100_000, t), 0, 0.2, points=[0.01, 0.03])[0]
    assert f.constant_mean_wait(99_800, 100_000) == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize(("patience", "queue"), [(0.7, 6), (math.inf, 6), (0.7, 40)])
def test_waits_with_patience_against_a_tagged_caller(patience, queue):
    a, c, t = 4.5, 4, 0.4
    states = f.state_probabilities(a, c, queue, patience)
    generator = np.zeros((queue + 2, queue + 2))  # by callers ahead; then served, then abandoned
    for ahead in range(queue):
        generator[ahead, ahead - 1 if ahead else queue], generator[ahead, -1] = c + ahead / patience, 1 / patience
    later = states[c:-1] @ linalg.expm(t * (generator - np.diag(generator.sum(axis=1))))[:queue]
    assert f.wait_beyond(a, c, t, patience, queue) == pytest.approx(later[:queue].sum())
    assert f.service_level(a, c, t, patience, queue) == pytest.approx(states[:c].sum() + later[queue])
    assert f.erlang_a(a, c, patience, queue).waiting == pytest.approx(states[c:] @ np.arange(queue + 1))


def test_an_overloaded_queue_waits_for_ever():
    assert (
        f.erlang_c(10, 8),
        f.wait_beyond(10, 8, 5),
        f.constant_wait_beyond(8, 8, 5),
        f.molina_wait_beyond(9, 8, 5),
    ) == (1,) * 4
    assert f.mean_wait(8, 8) == f.constant_mean_wait(8, 8) == f.molina_mean_wait(8, 8) == math.inf


def test_molinas_mean_is_the_integral_of_his_tail():
    area = sum(integrate.quad(lambda t: f.molina_wait_beyond(7, 10, t), k, k + 1)[0] for k in range(12))
    assert f.molina_mean_wait(7, 10) == pytest.approx(area)


def test_engset_ideal_grading_and_variation_against_direct_sums():
    terms = [math.comb(19, n) * (6 / 14) ** n for n in range(9)]
    assert f.engset(6, 8, 20) == pytest.approx(terms[-1] / sum(terms))
    assert f.engset(6, 20, 20) == 0
    assert f.ideal_grading(5, 8, [8, 1]) == pytest.approx([f.erlang_b(5, 8), 5 / 13])
    for load, trunks, cv in ((10, 15, 0.2), (900, 1000, 0.1), (3, 5, 1.5)):
        weighted = stats.gamma(cv**-2 + 1, scale=load * cv**2)
        mean = integrate.quad(lambda u, x=trunks, law=weighted: f.erlang_b(law.ppf(u), x), 0, 1, limit=200)[0]
        assert f.erlang_b_varied(load, trunks, cv) == pytest.approx(mean, rel=1e-6)


def test_the_negative_binomial_is_scipys():
    law = stats.nbinom(3**2 / (7 - 3), 3 / 7)
    assert f.negative_binomial(3, 7, range(9)) == pytest.approx(law.pmf(range(9)))
    assert f.negative_binomial_tail(3, 7, range(9)) == pytest.approx(law.sf(range(-1, 8)))
    assert f.negative_binomial(3, 3, 2) == pytest.approx(f.poisson_counts(3, 2))


def test_the_product_form_against_enumeration():
    weights = {
        (i, j, k): 2**i * 3**j * 1.5**k / math.factorial(i) / math.factorial(j) / math.factorial(k)
        for i in range(4)
        for j in range(5)
        for k in range(4)
        if i + k <= 3 and j + k <= 4
    }
    lost = sum(w for (i, j, k), w in weights.items() if i + k == 3 or j + k == 4) / sum(weights.values())
    assert f.product_form([2, 3, 1.5], [3, 4], [[0], [1], [0, 1]])[2] == pytest.approx(lost)


def test_the_fixed_point_satisfies_its_equations():
    point = f.erlang_fixed_point([5, 2], [8, 6], [[[0, 1]], [[1], [0]]])
    first, second = point.all_busy
    assert first == pytest.approx(f.erlang_b(5 * (1 - second) + 2 * second, 8))
    assert second == pytest.approx(f.erlang_b(5 * (1 - first) + 2, 6))
    assert point.loss == pytest.approx([1 - (1 - first) * (1 - second), first * second])
