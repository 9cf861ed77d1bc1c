import re
import runpy
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import qualg
from qualg_povm import Detector


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run `qualg povm` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(arguments):
        monkeypatch.setattr(sys, "argv", ["qualg", "povm", *arguments.split()])
        with pytest.raises(SystemExit) as ending:
            runpy.run_module("qualg", run_name="__main__")
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ending.value.code, out=out, err=err)

    return command


def printed(text, outcome):
    """The entries under the heading of one outcome."""
    paragraph = re.search(rf"^[MK]\({re.escape(outcome)}\)\n((?:  .*\n)+)", text, re.MULTILINE)
    return dict(line.strip().split(" = ") for line in paragraph[1].splitlines())


def test_three_photons_print_28_exact_elements(run):
    result = run("--photons 3")
    assert (result.status, result.err) == (0, "")
    assert result.out.startswith("28 elements, 16 x 16")
    assert result.out.count("\nM(") == 28
    assert printed(result.out, "0,1")["<01|M|10>"] == "-1/2 <psi|phi>"
    assert printed(result.out, "1,1")["<11|M|11>"] == "1/2 - 1/2 |<phi|psi>|^2"
    assert printed(result.out, "2,0")["<11|M|20>"] == ("sqrt(2)/4 <psi|phi>")


@pytest.mark.parametrize(
    ("arguments", "overlap"),
    [
        ("--overlap 0.9", 0.9),
        ("--visibility 0.81", 0.9),
        ("--overlap -0.5", -0.5),
        ("--overlap -1e-3", -1e-3),
        ("--overlap -.5j", -0.5j),
        ("--overlap -0.3+0.4i", -0.3 + 0.4j),
        ("--overlap=-0.3-0.4j", -0.3 - 0.4j),
        ("--overlap -i", -1j),
        ("--overlap 1 --phase -1.5e0", np.exp(-1.5j)),
    ],
)
def test_the_coherence_is_half_the_overlap(run, arguments, overlap):
    coherence = printed(run(arguments).out, "1,0")["<10|M|01>"]
    assert complex(coherence) == pytest.approx(overlap / 2)


def test_fractions_stay_exact(run):
    out = run("--overlap -1/2 --transmission 1/3 --efficiency 1/2").out
    # e^2 (t^2 + r^2 - 2 t r mu^2)
    assert printed(out, "1,1") == {"<11|M|11>": "1/9"}


def test_two_of_four_pixels_fire_for_three_photons(run):
    out = run("--transmission 1 --photons 3 0 --efficiency 0.9 --pixels 4 none").out
    # Two photons are seen and land apart, or all three are seen and two share a pixel.
    expected = 3 * 0.9**2 * 0.1 * 3 / 4 + 0.9**3 * 9 / 16
    assert float(printed(out, "2,0")["<30|M|30>"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "coincidence"),
    [
        ("gaussian --width 2.0 --delay 0 0.25", (1 - np.exp(-((2 * 0.25) ** 2))) / 2),
        ("lorentzian --width 1.0 --center -1 1", (1 - 1 / (1 + 2**2)) / 2),
        ("lorentzian --width 1 --dephasing 0.5", (1 - 1 / (1 + 2 * 0.5)) / 2),
        ("lorentzian --width 1 --dephasing 0.3 --window 0 1.5", 0.0687763405904),
        ("gaussian --width 1.0 --center 0 20 --filter -inf 20", 0.5 / 2),
    ],
)
def test_shapes_windows_and_filters_set_the_coincidence(run, arguments, coincidence):
    pytest.importorskip("qualg_fock")
    entry = printed(run(f"--shape {arguments}").out, "1,1")["<11|M|11>"]
    assert float(entry) == pytest.approx(coincidence)


def test_both_modes_of_a_side_share_their_dephasing(run):
    pytest.importorskip("qualg_fock")
    out = run("--interferometer bell --group --shape lorentzian --width 1 --dephasing 0.5").out
    assert float(printed(out, "psi-")["<1001|M|0110>"]) == pytest.approx(-1 / (1 + 2 * 0.5) / 2)


def test_a_shape_names_the_package_that_it_needs(run, monkeypatch):
    monkeypatch.setattr(qualg.plugins, "installed", list)
    assert "needs the package qualg-fock" in run("--shape gaussian --width 1").err


def test_the_shortest_abbreviation_of_dark_count_still_works(run):
    assert printed(run("--d 1/4 --photons 0").out, "1,1") == {"<00|M|00>": "1/16"}


def test_matrix_files_may_hold_formulas_and_labels(run, tmp_path):
    (tmp_path / "t.m").write_text("T = [1 1; 1 -1] / sqrt(2);")
    (tmp_path / "gram.csv").write_text(",0,1\n0,1,1/3\n1,1/3,1")
    result = run("--matrix t.m --gram gram.csv")
    assert printed(result.out, "1,1") == {"<11|M|11>": "4/9"}
    assert "gram.csv: took line 1 for a header" in result.err


def test_kraus_operators_are_printed(run):
    entries = printed(run("--overlap 0 --kraus").out, "1,1")
    assert float(entries["<11|K|11>"]) == pytest.approx(0.5**0.5)


def test_the_fourier_splitter_takes_a_gram_matrix(run, tmp_path):
    (tmp_path / "gram.csv").write_text("1,0.5,-0.5i\n0.5,1,0.5\n0.5i,0.5,1")
    out = run("--interferometer fourier --gram gram.csv").out
    assert float(printed(out, "1,1,1")["<111|M|111>"]) == pytest.approx((2 - 3 / 4) / 9)


def test_the_bell_analyzer_gives_each_side_one_packet(run):
    entries = printed(run("--interferometer bell --group").out, "psi-")
    assert entries["<1001|M|1001>"] == "1/2"
    assert entries["<1001|M|0110>"] == "-1/2 |<phi|psi>|^2"


def test_a_matrix_file_and_unequal_detectors_reach_the_npz(
    run, tmp_path, brute_force, assert_matches
):
    (tmp_path / "t.txt").write_text("[0.6 0.5i; 0.3 -0.4; 0 0.2]")
    result = run(
        "--matrix t.txt --photons 2 1 --overlap 0.6+0.3i --efficiency 0.8 0.5 1"
        " --dark-count 1e-3 --resolution 1 2 none -o out.npz"
    )
    assert (result.status, result.out, result.err) == (0, "", "")
    reference = brute_force(
        [[0.6, 0.5j], [0.3, -0.4], [0, 0.2]],
        (2, 1),
        [[1, 0.6 + 0.3j], [0.6 - 0.3j, 1]],
        [Detector(0.8, 1e-3, 1), Detector(0.5, 1e-3, 2), Detector(1, 1e-3)],
    )
    with np.load(tmp_path / "out.npz") as file:
        outcomes = map(tuple, file["outcomes"].tolist())
        assert_matches(dict(zip(outcomes, file["elements"], strict=True)), reference)


def test_the_suffix_picks_the_format(run, tmp_path):
    for name in "m.txt", "m.tex", "m.json":
        assert run(f"--output {name}").status == 0
    assert (tmp_path / "m.txt").read_text() == run("").out
    assert r"\begin{align*}" in (tmp_path / "m.tex").read_text()
    loaded = qualg.load(tmp_path / "m.json")
    assert loaded.to_numpy({"<phi|psi>": 0.6})[1, 1][3, 3] == pytest.approx(0.32)


@pytest.mark.filterwarnings("default")
def test_a_typed_unitary_is_accepted_with_a_warning(run, tmp_path):
    (tmp_path / "t.txt").write_text("0.7071 0.7071\n0.7071 -0.7071")
    result = run("--matrix t.txt --overlap 0")
    assert re.fullmatch("qualg: warning: transfer is unitary to its 4 decimals.*\n", result.err)
    assert printed(result.out, "1,1") == {"<11|M|11>": "0.5"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--photons -1", "--photons: .*'-1'"),
        ("--photons 1.5", "--photons: .*'1.5'"),
        ("--photons 1 2 3", "--photons: 3 values for 2 inputs"),
        ("--overlap 1.1", "--overlap: .*'1.1'"),
        ("--overlap nan", "--overlap: .*'nan'"),
        ("--overlap 1/0", "--overlap: .*'1/0'"),
        ("--overlap 0.9 --visibility 0.81", "--visibility: not allowed with"),
        ("--visibility -0.1", "--visibility: .*'-0.1'"),
        ("--efficiency 80", "--efficiency: .*'80'"),
        ("--dark-count -1e-6", "--dark-count: .*'-1e-6'"),
        ("--resolution 0", "--resolution: .*'0'"),
        ("--pixels 0", "--pixels: .*'0'"),
        ("--window 0 1", "--window: only for --shape"),
        ("--shape gaussian", "--shape: needs --width"),
        ("--shape gaussian --width 1 --overlap 1", "--overlap: not allowed with"),
        ("--shape gaussian --width 1 --dephasing 1", "--dephasing: only for --shape lorentzian"),
        ("--shape gaussian --width 1 --window 2 1", "--window: .*ends before it starts"),
        ("--phase 1i", "--phase: .*'1i'"),
        ("--ports 3", "--ports: only for --interferometer fourier"),
        ("--interferometer fourier --overlap -0.9", "--overlap: .*semidefinite"),
        ("--matrix missing.txt", "--matrix: .*missing.txt"),
        ("--matrix ones.txt", r"--matrix: transfer has gain.*1/sqrt\(2\)"),
        ("--gram ones.txt", "--gram: overlaps must have 1 on the diagonal"),
        ("--kraus", "--kraus: needs numbers"),
        ("-o m.npz", "--output: needs numbers"),
        ("-o m.xlsx", "--output: .*'m.xlsx'"),
        ("-o nowhere/m.txt", "--output: .*nowhere"),
        ("--overlap 1 --kraus -o m.json", "--output: .*no Kraus operators"),
        ("--max-memory 0", "--max-memory: .*'0'"),
        ("--photons 1000000 -o m.txt", "--photons: .*about .* GB .*limit is 4 GB.*--max-memory"),
        ("--interferometer fourier --ports 100000", "--ports.*about .* GB .*limit is 4 GB"),
        ("--interferometer fourier --ports 300", "--ports.*about .* GB .*limit is 4 GB"),
        ("--photons 12 --max-memory 0.002 -o m.txt", "the exact form"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(run, tmp_path, arguments, message):
    (tmp_path / "ones.txt").write_text("1 1\n1 -1")
    result = run(arguments)
    assert (result.status, result.out) == (2, "")
    assert re.fullmatch(f"qualg.*: error: .*{message}.*\n", result.err)
    assert [path.name for path in tmp_path.iterdir()] == ["ones.txt"]


def test_a_plot_is_written_only_if_the_whole_run_succeeds(run, tmp_path):
    pytest.importorskip("matplotlib")
    clicks = "--photons 1 0 --resolution 1"
    assert run(f"{clicks} --plot m.png -o nowhere/m.txt").status == 2
    assert run(f"{clicks} --plot nowhere/m.png -o m.txt").status == 2
    assert not list(tmp_path.iterdir())
    assert run(f"{clicks} --plot m.png").status == 0
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    assert "needs matplotlib, from the 'plot' extra" in run("--overlap 1 --plot m.png").err


def test_help_lists_the_options(run):
    result = run("--help")
    assert result.status == 0
    assert "--visibility V" in result.out
