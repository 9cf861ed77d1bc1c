import numpy as np
import pytest

from qualg_povm._cli.matrix_file import read_matrix

MATRIX = np.array([[0.5, -0.25j], [-0.125 + 0.5j, 1e-3]])


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "matrix.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_matrix(path)

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        str(MATRIX),
        repr(MATRIX),
        str(MATRIX.tolist()),
        np.array2string(MATRIX, max_line_width=20),
        "[0.5 -0.25i; -0.125+0.5i 1e-3]",
        "T = [0.5, -0.25*i\n -0.125 + 0.5i, 0.001];  % measured",
        "T =\n\n   0.5000 + 0.0000i   0.0000 - 0.2500i\n  -0.1250 + 0.5000i   0.0010 + 0.0000i\n",
        "0.5 -0.25i\n-0.125+0.5i 0.001",
        "0.5,-0.25i\r\n-0.125+0.5i,1E-03\r\n,\r\n",
        "sep=;\n0,5;-0,25i\n-0,125+0,5i;0,001",
        "0,5\t-0,25j\n-0,125+0,5j\t0,001",
        '"0,5","-0,25i"\n"-0,125+0,5i","0,001"',
        ",in 0,in 1\nout 0,0.5,-0.25i\nout 1,-0.125+0.5i,0.001",
        "# a splitter\n0.5, \u22120.25i,\n\u22120.125 + 0.5i, .001,",
        "0.5,-0.25i\n-0.125+0.5i,0.001".encode("utf-8-sig"),
        "0.5\t-0.25i\r\n-0.125+0.5i\t0.001".encode("utf-16"),
        "# \xb5m\n0.5,-0.25i\n-0.125+0.5i,0.001".encode("cp1252"),
    ],
)
def test_text_is_read_as_its_writer_meant_it(read, content):
    np.testing.assert_array_equal(read(content), MATRIX)


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.real, MATRIX[:1], MATRIX.real[:, :1]])
def test_numpy_files_are_read(tmp_path, matrix):
    np.save(tmp_path / "m.npy", matrix)
    np.savetxt(tmp_path / "m.txt", matrix, header="T")
    np.savetxt(tmp_path / "m.csv", matrix, delimiter=",")
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_matrix(path), matrix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("0.5;0.5", "semicolons may separate rows or columns"),
        ("0.5 -0.5i\n0.5 +0.5i", "complex entries or separate real and imaginary"),
        ("0,5 0,5\n0,5 -0,5", "'5 0' in row 1 is not a number"),
        ("1/sqrt(2),1/sqrt(2)\n0.5,0.5", r"'1/sqrt\(2\)' in row 1"),
        ("1.0e-03 *\n1 0\n0 1", r"'\*' in row 1"),
        ("0.5,,0.5\n0.5,0,0.5", "'' in row 1"),
        ("0.5,#REF!\n0.5,#REF!", "'#REF!' in row 1"),
        ("0.5,0.5\n0.5,(0.5)", r"'\(0.5\)' in row 2"),
        ("in 0,in 1\n0.5,\n0.5,", "'' in row 1"),
        ("1,0\n0", "row 2 has 1 entries and row 1 has 2"),
        (b"PK\x03\x04\x00", "neither text nor a .npy"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"matrix.txt: .*{message}"):
        read(content)


def test_the_numbered_header_of_pandas_is_not_a_row(read):
    assert read("0,1\n1,0 %swap") == [[0, 1], [1, 0]]
    with pytest.raises(ValueError, match="number the columns"):
        read("0,1\n0.006,0.008\n0.008,-0.006")


def test_a_pickle_is_not_opened(tmp_path):
    np.save(tmp_path / "m.npy", np.array([[None]]))
    with pytest.raises(ValueError, match="allow_pickle"):
        read_matrix(tmp_path / "m.npy")
