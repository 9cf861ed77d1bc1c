"""The files of NumPy, MATLAB and Excel."""

import datetime
import sys
import zipfile

import numpy as np
import pytest

from qualg_povm import read_matrix

MATRIX = np.array([[0.5, -0.25j], [-0.125 + 0.5j, 1e-3]])


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.real, MATRIX[:1], MATRIX.real[:, :1]])
def test_what_numpy_saves_is_read(tmp_path, matrix):
    np.save(tmp_path / "m.npy", matrix)
    np.savez_compressed(tmp_path / "m.npz", T=matrix, wavelength=1550)
    np.savetxt(tmp_path / "m.txt", matrix, header="T")
    np.savetxt(tmp_path / "m.csv", matrix, delimiter=",")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_matrix(str(path)), matrix)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        ([[None]], "allow_pickle"),
        ([0.6, 0.8], r"shape \(2,\)"),
        ([[0.6, np.nan]], "entry 2 of row 1 is nan"),
    ],
)
def test_an_array_that_is_no_matrix_of_numbers_is_refused(tmp_path, array, message):
    np.save(tmp_path / "m.npy", np.array(array))
    with pytest.raises(ValueError, match=message):
        read_matrix(tmp_path / "m.npy")


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_the_one_matrix_of_a_mat_file_is_read(tmp_path, capsys, options):
    scipy_io = pytest.importorskip("scipy.io")
    scipy_io.savemat(tmp_path / "m.mat", {"nm": 1550.0, "T": MATRIX, "by": "me"}, **options)
    np.testing.assert_array_equal(read_matrix(tmp_path / "m.mat"), MATRIX)
    assert "took 'T' for the matrix, and left 'nm, by'" in capsys.readouterr().err
    scipy_io.savemat(tmp_path / "m.mat", {"S": MATRIX.T, "T": MATRIX}, **options)
    with pytest.raises(ValueError, match="several matrices, 'S, T'"):
        read_matrix(tmp_path / "m.mat")


def test_a_logical_matrix_holds_zeros_and_ones(tmp_path):
    pytest.importorskip("scipy.io").savemat(tmp_path / "m.mat", {"T": np.eye(2, dtype=bool)})
    assert read_matrix(tmp_path / "m.mat").tolist() == [[1, 0], [0, 1]]


def test_a_mat_file_that_crashes_scipy_is_refused(tmp_path):
    scipy_io = pytest.importorskip("scipy.io")
    scipy_io.savemat(tmp_path / "m.mat", {"T": MATRIX})
    data = bytearray((tmp_path / "m.mat").read_bytes())
    data[176] = 0  # the type of the numbers
    (tmp_path / "m.mat").write_bytes(data)
    with pytest.raises(ValueError, match="cannot open this"):
        read_matrix(tmp_path / "m.mat")


def test_matrix_market_is_no_table(read):
    pytest.importorskip("scipy.io")
    text = "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 0.6\n2 1 0.8\n"
    assert read(text).tolist() == [[0, 0.6], [0.8, 0]]


@pytest.fixture
def workbook(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")

    def write_and_read(*sheets, number_format="General"):
        book = openpyxl.Workbook()
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
            sheet["A1"].number_format = number_format
        book.save(tmp_path / "m.xlsx")
        return read_matrix(tmp_path / "m.xlsx")

    return write_and_read


def test_a_workbook_is_read_as_a_table(workbook):
    rows = [["Chip 7"], [], [None, 0, 1], [0, "=1/2", "-0.25i"], [1, "-0.125+0.5i", 1e-3]]
    np.testing.assert_array_equal(workbook([["Notes"]], rows), MATRIX)


def test_a_doubtful_workbook_is_refused(workbook):
    with pytest.raises(ValueError, match="several matrices"):
        workbook([[0.6]], [[0.8]])
    with pytest.raises(ValueError, match="line 2: cell 2 is blank"):
        workbook([[0.6, 0.8], [0.8]])
    with pytest.raises(ValueError, match="a power or an amplitude"):
        workbook([[0.36, 0.64]], number_format="0%")
    with pytest.raises(ValueError, match="a date"):
        workbook([[0, datetime.date(2024, 3, 5)], [0.6, 0]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x00", "cannot open this as a .npz or .xlsx file"),
        (b"\x93NUMPY\x01", "cannot open this as a .npy file"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"\xd0\xcf\x11\xe0\xa1", "save it as .xlsx"),
    ],
)
def test_a_damaged_or_foreign_file_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_damaged_workbook_gets_one_line(tmp_path):
    pytest.importorskip("openpyxl").Workbook().save(tmp_path / "good.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "good.xlsx") as good,
        zipfile.ZipFile(tmp_path / "m.xlsx", "w") as damaged,
    ):
        for name in good.namelist():
            damaged.writestr(name, good.read(name).replace(b'"visible"', b'"x"'))
    with pytest.raises(ValueError, match=r"cannot open this .*could not read workbook.*\Z"):
        read_matrix(tmp_path / "m.xlsx")


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    with pytest.raises(ImportError, match="needs scipy, from the 'files' extra"):
        read(b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM")
