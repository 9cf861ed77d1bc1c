import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, sqrt
from qualg.scalars import DeltaFunction, InnerProductFunction, Integral, SingleVarFunctionScalar

a = Variable("a_<$\\é")
t = sympy.Symbol("t", real=True)
f = SingleVarFunctionScalar("f", "w")
SAMPLE = Path(__file__).parents[1] / "data" / "scalars-1.json"
CONTENT = {
    "numbers": [10**30 + 1, Fraction(-1, 3), 1e-300, 0.1 + 2j, (1 + sqrt(-3)) / 2],
    "symbols": [a * a.conjugate(), (a + 1) * (InnerProductFunction("phi", "psi") - 2)],
    "continuous": [f.conjugate() * DeltaFunction("w", "v"), Integral([f, f])],
    "sympy": [sqrt(1 - a) / a, a * sympy.cos(sympy.pi * t / 7), qualg.exp(0.5j * t)],
    (1, 0): (None, True, "text"),
}


def document(content, version=1):
    return json.dumps({"format": "qualg", "version": version, "content": content})


def test_values_come_back_equal_and_of_the_same_type(tmp_path):
    qualg.save(CONTENT, tmp_path / "file.json")
    loaded = qualg.load(tmp_path / "file.json")
    assert loaded == CONTENT
    assert list(map(type, loaded["numbers"])) == list(map(type, CONTENT["numbers"]))


def test_an_array_keeps_its_shape_and_its_digits(tmp_path):
    array = np.arange(6).reshape(2, 3) / 7 * 1j
    qualg.save(array, tmp_path / "file.json")
    np.testing.assert_array_equal(qualg.load(tmp_path / "file.json"), array)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_format_1_opens_however_an_editor_saved_it(encoding, tmp_path):
    text = json.dumps(json.loads(SAMPLE.read_bytes()), indent=1, ensure_ascii=False)
    (tmp_path / "file.json").write_text(text, encoding, newline="\r\n")
    assert qualg.load(tmp_path / "file.json") == qualg.load(SAMPLE) == CONTENT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (document([1, 2])[:-4], "truncated"),
        ("a,b\n1,2", "not valid JSON"),
        ('{"a": 1}', "not a QuAlg file"),
        (document(1, version=3), "newer format version 3"),
        (document({"plugin": ["anyon", "qualg-anyon", []]}), "needs the package qualg-anyon"),
        ("[" * 100_000, "limit of 200 levels"),
        (document({"fraction": [1, 0]}), "damaged"),
        (document({"sympy": ["eval", "1"]}), "damaged"),
        (document({"sympy": ["cos", "__import__('os')"]}), "damaged"),
        (document({"sympy": ["Pow", 10, 10**12]}), "limit"),
        (document(float("nan")), "finite"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_bad_file_names_itself_and_the_cause(text, cause, tmp_path):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(ValueError, match=f"bad.json: .*{cause}"):
        qualg.load(tmp_path / "bad.json")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "file.json"
    qualg.save(a, path)
    with pytest.raises(TypeError, match="cannot save an object of the type object"):
        qualg.save([1, object()], path)
    with pytest.raises(TypeError), qualg.atomic_write(path) as file:
        file.writelines([b"half", None])
    assert qualg.load(path) == a
    assert list(tmp_path.iterdir()) == [path]


def test_a_formula_with_cases_is_saved(tmp_path):
    t, d = sympy.symbols("t d", real=True)
    conditions = sympy.Eq(t, d), (t < 0) & (d >= 1), sympy.Ne(d, 2) | (t > 3), t <= d, True
    values = sympy.erf(t), sympy.erfc(t), sympy.besseli(0, t), sympy.Heaviside(t - d), 2
    formula = qualg.from_sympy(sympy.Piecewise(*zip(values, conditions, strict=True)))
    qualg.save(formula, tmp_path / "cases.json")
    assert qualg.load(tmp_path / "cases.json") == formula
