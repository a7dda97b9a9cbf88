"""The formulas against figures computed by a separate implementation, to the digits given."""

import csv
import math
from decimal import Decimal

import numpy as np
import pytest
from support import REAL_DATA, needs_real_data

from throwdown import analysis as f

NEWARK = np.sum(f.overflow_moments([19, 43, 26, 34, 36, 23, 4], [18, 42, 27, 33, 37, 26, 5]), axis=1)
TABLE_III = np.sum(f.overflow_moments([3.5, 5.7, 6], [3, 6, 9]), axis=1)
HARRISBURG = np.sum(f.overflow_moments(np.array([26, 540, 691, 160, 161]) / 36, [1, 15, 20, 5, 0]), axis=1)
SCRANTON = np.sum(f.overflow_moments(np.array([123, 836, 228, 154, 365]) / 36, [5, 28, 8, 5, 0]), axis=1)
SCRANTON += f.peaked_overflow(*HARRISBURG, 12)


def offered_for_overflow(mean, trunks):
    from scipy.optimize import brentq

    return brentq(lambda a: f.overflow_moments(a, trunks)[0] - mean, 0, 100)


TANGE = 4, 2 + f.overflow_moments(offered_for_overflow(2, 8), 8)[1]
LOADS = [10, 11, 12]
FIGURES = [
    (1 - f.constant_wait_beyond(1, 2, 0.7), "0.907"),
    (f.wait_beyond(5, 10, [0.72, 1.5]), "0.000987 0.0000200"),
    (f.wait_beyond(7, 10, [0, 1.04, 2.58]), "0.2217 0.00979 0.0000965"),
    (f.erlang_c(5 / 3, [2, 3]), "0.758 0.2998"),
    (f.state_probabilities(5 / 3, 3, math.inf)[:2].cumsum(), "0.1727 0.46"),
    (1 / f.erlang_b(1 / 8, [1, 2, 3, 4]), "9.000 145.000 3481.000 111393.000"),
    ([1 / f.erlang_b(1 / 3, 3), 1 / f.erlang_c(1 / 3, 3)], "226.000 201.000"),
    (f.lost_sales(10, [15, 16, 17, 18]), "0.1035 0.0547 0.0277 0.0134"),
    (f.retrial_measures(4.15, 6, 0.6)[:2], "0.28035 0.23314"),
    (f.kosten_bound(LOADS, 16, 0.2), "0.0325 0.0632 0.1122"),
    (f.w_formula(LOADS, 16, 5), "0.0762 0.1562 0.2800"),
    (f.w_formula(LOADS, 16, 0.6), "0.0334 0.0668 0.1226"),
    (f.poisson_summation(LOADS, 16), "0.0487 0.0926 0.1556"),
    ([*f.overflow_moments(4, 5), f.overflow_skewness(4, 5)], "0.79627 1.30127 1.790"),
    (f.peaked_overflow(*2 * np.array(f.overflow_moments(1, 3)), 3)[0] / 2, "0.00071"),
    ([*f.equivalent_random(*TABLE_III), *f.peaked_overflow(*TABLE_III, 5)], "7.878 5.668 0.6986 1.4369"),
    ([TANGE[1], *f.equivalent_random(*TANGE)], "5.769 7.410 4.079"),
    ([f.peaked_blocking(*TANGE, 9), f.first_routed_blocking(*TANGE, 9)], "0.0355 0.0243"),
    (f.overflow_moments([5.399, 7.856, 12.882], [3, 6, 12])[1], "4.116 4.995 6.394"),
    (f.first_routed_blocking(12, 20, 19), "0.03001"),
    (NEWARK, "23.646 72.234"),
    ([f.peaked_blocking(*NEWARK + 24, 67), f.first_routed_blocking(*NEWARK + 24, 67)], "0.01154 0.00751"),
    (f.erlang_b(NEWARK[0] + 24, 67), "0.00150"),
    (f.equivalent_random(70, 120), "123.6 54.3"),
    ([*HARRISBURG, *f.equivalent_random(*HARRISBURG)], "11.199 19.916 23.72 13.50"),
    ([*SCRANTON, *f.first_routed_blocking(*SCRANTON, [23, 24])], "16.301 25.462 0.0376 0.0281"),
    ([f.erlang_b(900, 1000), math.log(f.erlang_b(12_000, 10_000))], "5.92986e-5 -1.78927734649"),
    (f.erlang_c([143, 10], [144, 8]), "0.901283 1.000000"),
    ([1 - (centre := f.erlang_a(102, 100, 1)).delayed, centre.abandoned, centre.waiting], "0.4083 0.0499 5.092"),
]


@pytest.mark.parametrize(("ours", "figures"), FIGURES, ids=[figures for _, figures in FIGURES])
def test_a_computed_figure(ours, figures):
    for value, figure in zip(np.ravel(ours), figures.split(), strict=True):
        assert value == pytest.approx(float(figure), abs=0.5001 * 10.0 ** Decimal(figure).as_tuple().exponent)


@needs_real_data
@pytest.mark.parametrize(
    ("name", "greatest_load"), [("erlang-b-table.csv", f.erlang_b_load), ("erlang-c-table.csv", f.erlang_c_load)]
)
def test_dexters_printed_tables_to_their_last_digit(name, greatest_load):
    header, *rows = csv.reader((REAL_DATA / name).read_text().splitlines())
    grades = [float(column.split("_")[2]) / 100 for column in header[1:]]
    ours = greatest_load([[int(row[0])] for row in rows], grades)
    assert ours.shape == (100, 12)
    for row, loads in zip(rows, ours, strict=True):
        for cell, load in zip(row[1:], loads, strict=True):
            if cell:  # the source leaves a cell blank
                assert load == pytest.approx(float(cell), abs=10.0 ** Decimal(cell).as_tuple().exponent)
