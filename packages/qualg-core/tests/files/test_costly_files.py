"""No small file keeps `load` busy, and a costly look is no reason to refuse a saved one."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy

import qualg
from qualg._files import document, watchdog

x = sympy.Symbol("x", positive=True)
X = ["Symbol", "x", {"dict": [["positive", True]]}]
SUMS = [{"sum": [1, {"variable": [f"a{k}", False]}]} for k in range(40)]
ROOTS = [{"roots": [[1, 1], [1, p]]} for p in sympy.primerange(200)]


@pytest.fixture
def load(tmp_path):
    def write_and_load(content):
        path = tmp_path / "file.json"
        path.write_text(json.dumps({"format": "qualg", "version": 1, "content": content}))
        return qualg.load(path)

    return write_and_load


@pytest.mark.parametrize(
    "tree",
    [
        ["exp", ["Mul", 10**10, ["log", 3]]],
        ["exp", ["Mul", ["pi"], ["Add", ["log", 2], ["Mul", 10**10, ["log", 3]]]]],
        ["Pow", ["E"], ["Mul", 10**10, ["log", 3]]],
        ["Pow", ["Pow", 3, ["Mul", 10**10, X]], ["Pow", X, -1]],
        ["Pow", 3, ["Add", X, 10**10]],
        ["Pow", 9, ["Pow", 9, 9]],
        ["Pow", 12, {"fraction": [10**9 - 1, 10**9]}],
        ["binomial", ["pi"], 5000],
        ["factorial", 10**10],
        ["gamma", {"fraction": [10**10 + 1, 2]}],
        ["floor", ["exp", ["exp", 30]]],
        ["sin", ["exp", 1e10]],
    ],
    ids=str,
)
def test_a_huge_number_is_refused_before_it_is_made(load, tree):
    with pytest.raises(ValueError, match="limit of 1000000 bits"):
        load({"sympy": tree})


@pytest.mark.parametrize(
    "content",
    [
        {"dict": [[{"product": SUMS}, 1]]},
        {"product": ROOTS},
        {"sympy": ["re", ["Pow", ["Add", X, ["I"], ["pi"], {"variable": ["a", False]}], 900]]},
    ],
    ids=["hashed sums", "roots", "real part"],
)
def test_endless_work_is_stopped(load, monkeypatch, content):
    monkeypatch.setattr(document, "_SECONDS_AT_LEAST", 0.05)
    monkeypatch.setattr(document, "_SECONDS_PER_BYTE", 0)
    with pytest.raises(ValueError, match=r"file\.json: .*for a file of this size"):
        load(content)
    assert load({"fraction": [4, 2]}) == 2


@pytest.mark.parametrize(
    "content",
    [
        {"fraction": ["1e999999999", None]},
        {"product": [{"sympy": ["Pow", X, 99_999]}] * 300},
        {"tuple": {"array": ["int64", [10**12, 0], []]}},
    ],
)
def test_a_size_that_only_a_number_states_is_refused(load, content):
    with pytest.raises(ValueError, match=r"damaged|limit"):
        load(content)


@pytest.mark.parametrize("head", ["Pow", "log"])
def test_a_huge_number_is_not_tested_for_primes(load, head):
    with pytest.raises(ValueError, match="limit of 8192 bits"):
        load({"sympy": [head, ["Add", ["Pow", 3, 20_000], 2], {"fraction": [1, 3]}]})


def test_a_product_of_sums_opens_unexpanded(load):
    assert len(load({"product": SUMS})) == 40


@pytest.mark.parametrize(
    "expression",
    [
        sympy.exp(-(10**10)),
        sympy.exp(10**15 * sympy.I * x),
        sympy.cos(10**400),
        2 ** (-(10**10) * x),
        10 ** sympy.Rational(-123457, 10**6),
        x**-200_000,
        sympy.binomial(x, 5000),
        sympy.exp(10**10 * x * sympy.log(3)),
    ],
    ids=lambda expression: str(expression)[:30],
)
def test_large_numbers_that_cost_nothing_come_back(tmp_path, expression):
    qualg.save(expression, tmp_path / "file.json")
    assert qualg.load(tmp_path / "file.json") == qualg.from_sympy(expression)


def test_the_watchdog_stops_only_its_own_call_and_leaves_no_thread():
    def spin():
        while True:
            pass

    threads = threading.active_count()
    with ThreadPoolExecutor(1) as pool:
        assert isinstance(pool.submit(watchdog.within, 0.01, spin).exception(), watchdog.Overdue)
        assert pool.submit(watchdog.within, 0.05, lambda: time.sleep(0.15) or 7).result() == 7
    assert threading.active_count() == threads
