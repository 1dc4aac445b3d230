"""Matrices that are never held whole behave as the arrays that they stand for."""

import numpy as np
import pytest
from scipy.stats import norm, rankdata

from ivbounds._matrices import products, tall
from ivbounds._matrices.means import Means
from ivbounds._matrices.midranks import DIGITS, NormalScores, distinct_labels, midranks
from ivbounds._matrices.sums import totals
from ivbounds._matrices.tall import Tall, dense, held, lazy, looked_up, rowwise, side_by_side, zeros

ROWS = 1000


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    """Each chunk's products are cut into pieces too, the last of which is short."""
    monkeypatch.setattr(tall, "CHUNK", 96)
    monkeypatch.setattr(products, "SMALL_PRODUCT", 600)
    monkeypatch.setattr(products, "LEAST_PIECE", 8)


def example(levels=5):
    """A matrix with a summand of every kind, and the array that it stands for."""
    rng = np.random.default_rng(0)
    (a, b), v = rng.standard_normal((2, ROWS, 3)), rng.standard_normal(ROWS)
    labels, table, mixing = (
        rng.integers(levels, size=ROWS),
        rng.random((levels, 3)),
        rng.random((3, 3)),
    )
    first = 2 - (lazy(a) @ mixing + rowwise(np.multiply, a, b) - looked_up(table, labels)) + a
    expected = 2 - (a @ mixing + a * b - table[labels]) + a
    matrix = side_by_side(first[:, 1:], v, np.asfortranarray(b), zeros(ROWS, 1))
    assert isinstance(matrix, Tall)
    return matrix, np.column_stack([expected[:, 1:], v, b, np.zeros(ROWS)])


def test_sums_products_and_choices_of_columns_give_the_arrays_rows():
    matrix, expected = example()
    assert dense(matrix) == pytest.approx(expected)
    assert matrix @ np.arange(7.0) == pytest.approx(expected @ np.arange(7.0))
    assert matrix[:, 2] == pytest.approx(expected[:, 2])
    assert not dense(matrix - matrix).any()


@pytest.mark.parametrize("width", [1, 3, 9])
def test_blocks_of_any_width_and_layout_add_up_in_any_columns(width):
    rng = np.random.default_rng(width)
    for _ in range(20):
        matrix, expected = zeros(ROWS, width), np.zeros((ROWS, width))
        for size in rng.choice([1, 2, 12], size=3):
            block = np.asarray(rng.standard_normal((ROWS, size)), order=rng.choice(["C", "F"]))
            mixing = rng.standard_normal((size, width)) * (rng.random(width) < 0.8)
            source = rowwise(np.positive, block) if rng.random() < 0.3 else lazy(block)
            matrix, expected = matrix + source @ mixing, expected + block @ mixing
        assert np.allclose(dense(matrix), expected, rtol=0, atol=1e-12)


def test_a_block_that_several_matrices_share_is_computed_once_in_each_chunk():
    calls = []
    shared = rowwise(lambda part: calls.append(len(part)) or part, np.ones((ROWS, 2)))
    matrix = side_by_side(shared, rowwise(np.add, shared + 1, shared))
    calls.clear()
    assert (dense(matrix) == [1, 1, 3, 3]).all()
    assert sum(calls) == ROWS


@pytest.mark.parametrize(("width", "reads"), [(2, 1), (tall.MOST_HELD + 1, 2)])
def test_only_a_few_columns_are_held(width, reads):
    calls = []
    wide = rowwise(lambda part: calls.append(len(part)) or part, np.ones((ROWS, 30)))
    calls.clear()
    matrix = held(wide @ np.ones((30, width)))
    assert (dense(matrix) + dense(matrix) == 60).all()
    assert sum(calls) == reads * ROWS


def test_adding_to_a_block_that_is_only_copied_leaves_the_block_as_it_was():
    block = np.ones((ROWS, 2), order="F")
    assert (dense(lazy(block) + 1 + lazy(2 * block)) == 4).all()
    assert (block == 1).all()


@pytest.mark.parametrize("levels", [5, 300])
@pytest.mark.parametrize("weighted", [False, True])
def test_means_and_products_are_those_of_the_array(levels, weighted):
    (matrix, values), rng = example(levels), np.random.default_rng(1)
    weights = 1 + weighted * rng.uniform(-0.9, 0.9, ROWS)
    weights /= weights.mean()
    means, square, rows = (
        Means(weights),
        (values.T * weights) @ values / ROWS,
        np.arange(ROWS)[200::3],
    )
    assert means.of(matrix) == pytest.approx(weights @ values / ROWS)
    assert means.products(matrix, matrix[:, :2]) == pytest.approx(square[:, :2])
    assert means.products(values[:, 0], matrix) == pytest.approx(square[0])
    assert means.square(matrix) == pytest.approx(square)
    assert means.root(matrix).T @ means.root(matrix) == pytest.approx(square)
    (mean, covariance), whole = means.covariances(matrix + 1e6, [rows, np.arange(ROWS)])
    assert whole[1] == pytest.approx(means.covariance(matrix)[1], abs=1e-8)
    assert mean - 1e6 == pytest.approx(np.average(values[rows], 0, weights[rows]), abs=1e-8)
    expected = np.cov(values[rows].T, aweights=weights[rows], ddof=0)
    assert covariance == pytest.approx(expected, abs=1e-8)
    labels = rng.integers(7, size=ROWS)
    assert totals(matrix, labels) == pytest.approx(np.eye(7)[labels].T @ values)


def test_products_are_remembered_for_a_block_but_not_for_another_that_takes_its_place():
    means, calls = Means(np.ones(ROWS)), []
    counted = rowwise(lambda part: calls.append(1) or part, np.ones((ROWS, 1)))
    means.products(counted, counted)
    before = len(calls)
    assert means.products(counted @ np.array([[3.0]]), counted) == pytest.approx(3)
    assert len(calls) == before
    for value in range(20):  # Python reuses the ids of these
        assert means.products(lazy(np.full((ROWS, 1), float(value))), counted) == pytest.approx(
            value
        )


def test_a_function_of_ordered_chunks_sees_each_chunk_whole_even_inside_another():
    values, order = np.arange(ROWS, dtype=float), np.random.default_rng(0).permutation(ROWS)
    pieces, expected = np.split(order, [10, 700]), np.empty(ROWS)
    for piece in pieces:
        expected[piece] = np.cumsum(values[piece])
    running = rowwise(lambda part: np.cumsum(part)[:, None], values, order=pieces)
    assert rowwise(np.negative, running + 1)[:, 0] == pytest.approx(-expected - 1)
    assert Means(np.ones(ROWS)).products(running, values) == pytest.approx(expected @ values / ROWS)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, count: rng.standard_normal(count),
        lambda rng, count: rng.integers(-3, 4, count) * rng.choice([-1.0, 1], count),  # both zeros
        lambda rng, count: 1e9 + rng.standard_normal(count),  # all equal in single precision
        lambda rng, count: rng.standard_normal(count) * 10.0 ** rng.integers(-300, 300, count),
    ],
)
@pytest.mark.parametrize("count", [ROWS, DIGITS + ROWS])
def test_ranks_are_those_of_a_plain_sort(make, count):
    values = make(np.random.default_rng(0), count)
    assert np.array_equal(midranks(values), 2 * rankdata(values) - 1)
    scores = NormalScores(count)(midranks(values))
    assert np.allclose(scores, norm.ppf((rankdata(values) - 0.5) / count))
    assert np.array_equal(distinct_labels(values), rankdata(values, "dense") - 1)
