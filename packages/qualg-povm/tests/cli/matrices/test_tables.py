"""Tables, as spreadsheets save them and as programs display them."""

import numpy as np
import pytest

# Neither matrix is symmetric, so a transposed reading fails too.
REAL = [[0.6, -0.8], [0.8, 0.6]]
COMPLEX = [[0.5, -0.25j], [-0.125 + 0.5j, 1e-3]]
WIDE = [[0.1, 0.2, 0.3], [0.4, 0.5, -0.1]]
OCTAVE = "# Created by Octave 9.2.0\n# name: T\n# type: {}\n# rows: 2\n# columns: 2\n{}\n\n\n"


@pytest.mark.parametrize(
    "content",
    [
        "T =\n\n   0.5000 + 0.0000i   0.0000 - 0.2500i\n  -0.1250 + 0.5000i   0.0010 + 0.0000i\n",
        "ans =\n\n   0.5000 +      0i        0 - 0.2500i\n  -0.1250 + 0.5000i   0.0010 +      0i",
        "0.5 -0.25i\n-0.125+0.5i 0.001",
        "0.5 +0.j 0. -0.25j\n-0.125+0.5j 0.001+0.j",
        " (5.0e-01+0.0e+00j)  (0.0e+00-2.5e-01j)\n (-1.25e-01+5.0e-01j)  (1.0e-03+-0.0e+00j)",
        "0.5,-0.25i\r\n-0.125+0.5i,1E-03\r\n,\r\n",
        "0.5,-j0.25\n-0.125+j0.5,1×10⁻³",
        "sep=;\n0,5;-0,25i\n-0,125+0,5i;0,001",
        "0,5\t-0,25j\n-0,125+0,5j\t0,001",
        '"0,5","-0,25i"\n"-0,125+0,5i","0,001"',
        ",in 0,in 1\nout 0,0.5,-0.25i\nout 1,-0.125+0.5i,0.001",
        ",0,1\n0,(0.5+0j),-0.25j\n1,(-0.125+0.5j),(0.001+0j)",
        "# a splitter\n0.5, \u22120.25i,\n\u22120.125 + 0.5i, .001,",
        "0.5,-0.25i\n-0.125+0.5i,0.001".encode("utf-8-sig"),
        "0.5\t-0.25i\r\n-0.125+0.5i\t0.001".encode("utf-16"),
        "0.5\t-0.25i\r\n-0.125+0.5i\t0.001".encode("utf-16-be"),
        "# \xb5m\n0.5,\u20130.25i\n\u20130.125+0.5i,0.001".encode("cp1252"),
        "2×2 Matrix{ComplexF64}:\n    0.5+0.0im    0.0-0.25im\n -0.125+0.5im  0.001+0.0im",
        "0.5 + 0.0im\t0.0 - 0.25im\n-0.125 + 0.5im\t0.001 + 0.0im",
        "            [,1]        [,2]\n[1,]  0.500+0.0i 0.000-0.25i\n[2,] -0.125+0.5i 0.001+0.00i",
        '0.5,"0. - 0.25*I"\n"-0.125 + 0.5*I",1.*^-3',
        "Out[3]//TableForm= 0.5              0. - 0.25 I\n\n  -0.125 + 0.5 I   0.001",
        "re0,im0,re1,im1\n0.5,0,0,-0.25\n-0.125,0.5,0.001,0",
        "# Re(a) Re(b) Im(a) Im(b)\n0.5 0 0 -0.25\n-0.125 0.001 0.5 0",
        ",a_re,b_re,b_im,a_im\n0,0.5,0,-0.25,0\n1,-0.125,0.001,0,0.5",
        "T1r,T1i,T2r,T2i\n0.5,0,0,-0.25\n-0.125,0.5,0.001,0",
        "Realteil;Imaginärteil;Realteil;Imaginärteil\n0,5;0;0;-0,25\n-0,125;0,5;0,001;0",
        "# Re Im Re Im\n# measured cold\n\n0.5 0 0 -0.25\n-0.125 0.5 0.001 0",
        "T_real =\n0.5 0\n-0.125 0.001\nT_imag =\n0 -0.25\n0.5 0",
        "  Re(T)\n0.5 0\n-0.125 0.001\n  Im(T)\n0 -0.25\n0.5 0",
        "in 0,,in 1,\nReal,Imag,Real,Imag\n0.5,0,0,-0.25\n-0.125,0.5,0.001,0",
        "re c,0.5,0\nim c,0,-0.25\nre d,-0.125,0.001\nim d,0.5,0",
        "# real part\n0.5 0\n-0.125 0.001\n# imaginary part\n0 -0.25\n0.5 0",
        OCTAVE.format("complex matrix", " (0.5,0) (0,-0.25)\n (-0.125,0.5) (0.001,0)"),
    ],
)
def test_a_complex_table_is_read_as_its_writer_meant_it(read, content):
    np.testing.assert_array_equal(read(content), COMPLEX)


@pytest.mark.parametrize(
    "content",
    [
        "0.6 -0.8\n0.8 0.6",
        "0.6 -0.8;\n0.8 0.6;",
        "0.6, -0.8;\n0.8, 0.6",
        "0.6,\t-0.8\n0.8,\t0.6",
        "\t0.6 -0.8\n\t0.8 0.6",
        "0,6 -0,8\n0,8 0,6",
        "0.6,-0.8\r\r\n0.8,0.6\r\r\n\x1a",
        "\n,,\n,0.6,-0.8\n,,\n,0.8,0.6\n",
        "0.6 -0.8; 0.8 0.6",
        "0.6,-0.8;0.8,0.6",
        "(0.6\t-0.8\n0.8\t0.6\n\n)",
        "Coupling factor [1550 nm]\n0.6 -0.8\n0.8 0.6",
        "T = 0.6 -0.8\n0.8 0.6",
        "0.6 -0.8 % the first output\n0.8 0.6 # the second",
        "0.6\xa0\u20120.8\n\u200b0.8\u20090.6",
        "=3/5,-0.8\n=SQRT(0.64),0.6",
        "Chip 7 (measured at 1550 nm)\n0.6,-0.8\n0.8,0.6",
        "Chip 7, wafer 2; cold\n0.6 -0.8\n0.8 0.6",
        "Chip 1\n0.6 -0.8\n0.8 0.6",
        "Transmission 0.36,\n0.6,-0.8\n0.8,0.6",
        "50:50 splitter [a.u.]\n2024-01-02\nwavelength,1550\n0.6,-0.8\n0.8,0.6",
        "Report,,\n,,\n,a,b\n,0.6,-0.8\n,0.8,0.6",
        "in 0  in 1\n0.6 -0.8\n0.8 0.6",
        "       in_a   in_b\nout_c   0.6   -0.8\nout_d   0.8    0.6",
        "      in 1 in 2\nout 1  0.6 -0.8\nout 2  0.8  0.6",
        ",H,I\n+,0.6,-0.8\n-,0.8,0.6",
        ",|0>,|1>\n<0|,0.6,-0.8\n<1|,0.8,0.6",
        "| | a | b |\n|--|--:|---:|\n| c | 0.6 | -0.8 |\n| d | 0.8 | 0.6 |",
        ",0,1\n0,0.6,-0.8\n1,0.8,0.6",
        ",0.0,1.0\n0.0,0.6,-0.8\n1.0,0.8,0.6",
        "a,b,note\n0.6,-0.8,checked\n0.8,0.6,",
        "```csv\n,a,b\n**c**,0.6,-0.8\nd,0.8,0.6\n```",
        "端口,输入一,输入二\n输出一,0.6,-0.8\n输出二,0.8,0.6".encode("gbk"),
        ",3,7\n10,0.6,-0.8\n20,0.8,0.6",
        "0,1\n0.6,-0.8\n0.8,0.6",
        "0,0.6,-0.8\n1,0.8,0.6",
        "mode,a,b\n1,0.6,-0.8\n2,0.8,0.6",
        "Unnamed: 0,0,1\n0,0.6,-0.8\n1,0.8,0.6",
        "out\\in,1,2\nc,0.6,-0.8\nd,0.8,0.6",
        "0,1,2\n1,0.6,-0.8\n2,0.8,0.6",
        "     0    1\n0  0.6 -0.8\n1  0.8  0.6\n\n[2 rows x 2 columns]",
        "     0    1\nc  0.6 -0.8\nd  0.8  0.6",
        '"","V1","V2"\n"1",0.6,-0.8\n"2",0.8,0.6',
        '"";"V1";"V2"\n"1";0,6;-0,8\n"2";0,8;0,6',
        '"V1" "V2"\n"1" 0.6 -0.8\n"2" 0.8 0.6',
        '"V1"\t"V2"\n"1"\t0.6\t-0.8\n"2"\t0.8\t0.6',
        "> m\n     [,1] [,2]\n[1,]  0.6 -0.8\n[2,]  0.8  0.6\n> ",
        ">> T = [0.6 0.8; -0.8 0.6]'\n\nT =\n\n    0.6000   -0.8000\n    0.8000    0.6000\n\n>> ",
        "T =\n\n  2×2 single matrix\n\n    0.6000   -0.8000\n    0.8000    0.6000",
        "ans =\n\n   1.0e-03 *\n\n  600.0000 -800.0000\n  800.0000  600.0000",
        "T = 2×2\n10-3 ×\n  600.0000 -800.0000\n  800.0000  600.0000",
        "in     0    1\nout\n0    0.6 -0.8\n1    0.8  0.6",
        "+---+------+\n| a | b |\n+===+======+\n| 0.6 | -0.8 |\n| 0.8 | 0.6 |",
        "Output,Input 1,Input 2\n1,0.6,-0.8\n2,0.8,0.6",
        "\x1b[1;32m0.6\x1b[0m -0.8\n0.8 0.6",
        "Jan-24\n0.6,-0.8\n0.8,0.6",
        "1/5 *\n3.0 -4.0\n4.0 3.0",
        OCTAVE.format("matrix", " 0.6 -0.8\n 0.8 0.6") + "# name: n\n# type: scalar\n2\n",
        "# name: T\n# type: float matrix\n# ndims: 2\n 2 2\n 0.6\n 0.8\n -0.8\n 0.6",
    ],
)
def test_a_real_table_is_read_as_its_writer_meant_it(read, content):
    np.testing.assert_allclose(read(content), REAL, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("T =\n\n Columns 1 through 2\n\n 0.1 0.2\n 0.4 0.5\n\n Column 3\n\n 0.3\n -0.1\n", WIDE),
        ("T =\n 1.0e-01 *\n Columns 1 and 2:\n 1 2\n 4 5\n Column 3:\n 3\n -1\n", WIDE),
        ("     [,1] [,2]\n[1,]  0.1  0.2\n[2,]  0.4  0.5\n     [,3]\n[1,]  0.3\n[2,] -0.1", WIDE),
        ("     0    1  \\\n0  0.1  0.2   \n1  0.4  0.5   \n\n     2  \n0  0.3  \n1 -0.1  ", WIDE),
        (",0\n0,0.6\n1,0.8", [[0.6], [0.8]]),
        ("0    0.6\n1    0.8\ndtype: float64", [[0.6], [0.8]]),
        ("2-element Vector{Float64}:\n 0.6\n 0.8", [[0.6], [0.8]]),
        ("re,im\n0.6,0\n0,0.8", [[0.6], [0.8j]]),
        ("   a    b\n0  1e-5 0\n1  0    2e-5", np.diag([1e-5, 2e-5])),
        ("0.6,0.8", [[0.6, 0.8]]),
        ("a;b\n0,6;0,8", [[0.6, 0.8]]),
        ("ans = 0.5", [[0.5]]),
        ("0,1\n1,0 %swap", [[0, 1], [1, 0]]),
        ("a,b\n0,1\n1,0", [[0, 1], [1, 0]]),
        ("0,1\n1,0\n0,1", [[1, 0], [0, 1]]),
        (",0,1\n0,0,1\n1,1,0", [[0, 1], [1, 0]]),
        (",0,1\n0,1,1\n1,1,-1", [[1, 1], [1, -1]]),
        ("1 2\n3 4", [[1, 2], [3, 4]]),
        ("0 1\n0.6 0\n0.8 0", [[0, 1], [0.6, 0], [0.8, 0]]),
        ("i 0 0\n0 1 0\n0 0 1", np.diag([1j, 1, 1])),
        ("2×2 Diagonal{Float64, Vector{Float64}}:\n 0.6   ⋅ \n  ⋅   0.8", np.diag([0.6, 0.8])),
        (OCTAVE.format("diagonal matrix", "0.6\n0.8"), np.diag([0.6, 0.8])),
        (OCTAVE.format("sparse matrix\n# nnz: 2", "2 1 0.6\n1 2 0.8"), [[0, 0.8], [0.6, 0]]),
        (
            "# name: T\n# type: permutation matrix\n# size: 3\n# orient: c\n3\n1\n2",
            np.eye(3)[:, [2, 0, 1]],
        ),
        ("   V1  V2\n1 0.1 0.2\n2 0.4 0.5\n    V3\n1  0.3\n2 -0.1", WIDE),
        ('"V1" "V2"\n"1" 0.6 0.8', [[0.6, 0.8]]),
        (",in0,in1\nin0,1,0.5i\nin1,-0.5i,1", [[1, 0.5j], [-0.5j, 1]]),
        (",out0,out1\nin0,0.6,0.8\nin1,0.8,-0.6", [[0.6, 0.8], [0.8, -0.6]]),
    ],
)
def test_a_table_keeps_its_shape(read, content, expected):
    matrix = read(content)
    assert matrix.shape == np.shape(expected)
    np.testing.assert_allclose(matrix.astype(complex), expected, rtol=1e-15)


def test_titles_and_labels_are_reported_on_stderr(read, capsys):
    read("Chip 7\n,a,b\nc,0.6,-0.8\nd,0.8,0.6")
    out, err = capsys.readouterr()
    title, header, labels = err.splitlines()
    assert (out, title[-8:], header[-5:], labels[-6:]) == ("", "'Chip 7'", "'a b'", "'c, d'")
    read("0.6,-0.8\n0.8,0.6")
    assert capsys.readouterr() == ("", "")


def test_a_title_that_names_powers_gets_a_warning(read, capsys):
    read("Power splitting ratios\n0.5,0.5\n0.5,0.5")
    assert "took the entries for amplitudes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no numbers"),
        ("0.5;0.5", "1 x 2 .* or the 2 x 1 .*semicolons may separate rows or columns"),
        ("0.5 -0.5i\n0.5 +0.5i", "2 x 1 .* or the 2 x 2 .*complex entries or separate"),
        ("0,6\n0,8", r"\[\[0, 6\], \[0, 8\]\] or .*\[\[0.6\], \[0.8\]\].*decimal"),
        ("0,1e-5,0\n1,0,2e-5", "2 x 3 .* or the 2 x 2 .*number the rows"),
        ("0,1\n0.6,0.8", "2 x 2 .* or the 1 x 2 .*number the columns"),
        ("0.6 0\n0 0.6\n\n0 0.8\n0.8 0", "line 4: .*4 x 2 .* or several"),
        ("0.6\t\t0.8\n\t1\t\n0.8\t\t-0.6", "line 1: cell 2 is blank, which may mean 0"),
        (",0,1\nNaN,0.6,0.8\n1,0.8,0.6", "line 2: .*'NaN'"),
        (",1\n1,0", "line 1: cell 1 is blank"),
        ("in 0,in 1\n0.5,\n0.5,", "line 2: cell 2 is blank"),
        ("60%,80%\n80%,-60%", "line 1: .*a power or an amplitude"),
        ("60 %\t80 %\n80 %\t60 %", "line 1: .*a power or an amplitude"),
        ('"0.6,0.8\n0.8,-0.6', "line 1: a quote is opened"),
        ("0.5,#REF!\n0.5,#REF!", "line 1: .*'#REF!'"),
        ("NaN,NaN\n0.6,0.8", "line 1: .*'NaN'"),
        ("x 0\n0 1", "line 1: .*'x'"),
        ("O.6,O.8\n0.8,-0.6", "line 1: .*'O.6'"),
        ("\u20130.6,\u20130.8\n0.8,-0.6".encode("mac-roman"), "line 1: "),
        ("sqr(2)/2,sqr(2)/2\n0.5,0.5", "line 1: .*'sqr'"),
        ("0.5,0.5\n0.5,(0.5)", r"line 2: .*'\(0.5\)'.*negative"),
        ("3/5,4/5i\n4/5i,3/5", "line 1: .*above or below the fraction bar"),
        ("03/05/2024,0\n0,1", "line 1: .*date"),
        ("Jan-02,0.5\nJan-02,-0.5", "line 1: .*date"),
        ("0.60(1),0.10(2)\n0.10(1),-0.60(2)", "line 1: .*uncertainty"),
        ("0.60+-0.01,0.80+-0.01", "line 1: .*uncertainty"),
        (" 0.600-0.800\n 0.800-0.600", "line 1: .*two entries that touch"),
        (",out0,out1\nin0,0.6,-0.8\nin1,0.8,0.6", "line 2: .*a row is an output"),
        ("out    0    1\nin\n0    0.6 -0.8\n1    0.8  0.6", "line 3: .*a row is an output"),
        ("Imaginary part\n0 0.8\n0.8 0", "line 1: .*no real part"),
        ("Units: 1e-3\n0.6 0.8\n0.8 -0.6", "line 1: .*a title or a factor"),
        ("# Created by Octave 7.3.0\n# name: T\n# type: double_range\n0 1 0.5", "no matrix"),
        ("0.6 - 0.8\n0.8 - 0.6", "line 1: .*'-'"),
        ("1,0\n0", "line 2: row 2 has 1 entries and row 1 has 2"),
        ("0.6,0.8\n0.8,-0.6\nall times 0.5", "line 3: "),
        ("scale factor 0.5\n1,1\n1,-1", "line 1: .*a title or a factor"),
        ("s = 0.5\n1\n1", "line 1: .*a title or a factor"),
        (",a,b\nc,0.1,0.2\nTotal,0.1,0.2", "'Total' is no port"),
        ("abs0,phase0\n0.6,0\n0.8,0.1", "moduli and phases"),
        ("row,col,value\n0,0,1\n1,1,1", "list of entries"),
        ("# a real matrix, with no imaginary part\n0.6 0\n0 0.8", "does not say which"),
        ("re0,im0,re1\n0.6,0,0\n0,0.8,0", "does not say which"),
        ("      0  ...    9\n0   0.1  ...  0.1\n..  ...  ...  ...\n9   0.1  ...  0.1", "left out"),
        ("9×9 Matrix{Float64}:\n 0.1  …  0.1\n ⋮    ⋱  \n 0.1  …  0.1", "line 2: .*left out"),
        ("3×2 Matrix{Float64}:\n 0.1 0.1\n 0.1 0.1", "says 3 x 2"),
        ("Columns 3 through 4\n0.1 0.2\n0.3 0.4", "columns 3 to 4"),
        (OCTAVE.format("matrix", "1 0\n0"), "do not fit"),
        (OCTAVE.format("matrix", "1 0\n0 1") * 2, "several matrices"),
        (b"\x00\x01\x02\xff\x03", "neither text nor"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(read, capsys, content, message):
    with pytest.raises(ValueError, match=f"matrix.txt: .*{message}"):
        read(content)
    assert not capsys.readouterr().err
