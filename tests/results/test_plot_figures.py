from pathlib import Path

import numpy as np
import pytest

from mom import InputError
from mom.results.figure import draw
from mom.results.tidy import far_field_csv
from support.result_samples import amplitude, decibels, sample

ANGLES = np.arange(0.0, 181, 20)
FREQUENCIES = np.linspace(1e9, 2e9, 9)
CUT = sample(incidence=((90,), ANGLES))


def drawn(*results, **keywords):
    return draw([(Path(f"run{n}.h5"), result) for n, result in enumerate(results)], **keywords)


def curves(figure):
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    return {label: line.get_xydata().T for label, line in zip(labels, figure.axes[0].lines, strict=False)}


def table(folder, text):
    (folder / "table.txt").write_text(text, encoding="utf-8")
    return [folder / "table.txt"]


def test_a_monostatic_cut_is_sorted_and_leaves_out_negligible_components():
    figure = drawn(sample(incidence=((90,), ANGLES[::-1])))
    assert list(curves(figure)) == ["V→V", "H→H"]
    assert curves(figure)["H→H"] == pytest.approx(np.array([ANGLES, decibels(1e9, 90, ANGLES, 1, 90, ANGLES, 1)]))
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("Incidence φᵢ (degrees)", "RCS (dBsm)")
    assert list(curves(drawn(CUT, floor=-80))) == ["V→V", "V→H", "H→V", "H→H"]


def test_bistatic_cuts_in_polar_axes():
    x, y = curves(drawn(sample(observe=(ANGLES, (0, 90))), polar=True))["φ = 90°, V→V"]
    assert x == pytest.approx(np.radians(ANGLES)) and y == pytest.approx(decibels(1e9, 0, 0, 0, ANGLES, 90, 0))


def test_a_frequency_sweep_outranks_the_default_grid():
    figure = drawn(sample(FREQUENCIES, observe=(range(181), (0, 90))))
    assert curves(figure)["V→V"] == pytest.approx(np.array([FREQUENCIES / 1e9, decibels(FREQUENCIES, *[0] * 6)]))
    assert figure.axes[0].get_xlabel() == "Frequency (GHz)"


def test_two_sweeps_make_a_map():
    axes = drawn(sample(FREQUENCIES, observe=(ANGLES, (30,)))).axes[1]
    assert (axes.get_title(), axes.get_ylabel()) == ("H→H", "Frequency (GHz)")
    exact = decibels(FREQUENCIES[:, None], 0, 0, 1, ANGLES, 30, 1)
    assert np.asarray(axes.collections[0].get_array()) == pytest.approx(exact)


def test_overlaid_results_are_told_apart_and_failures_marked():
    other = sample((2e9,), ((90,), ANGLES))
    other.converged[0, 3, 1] = False
    found = curves(drawn(CUT, other))
    assert found["run1, 2 GHz, V→V"][1] == pytest.approx(decibels(2e9, 90, ANGLES, 0, 90, ANGLES, 0))
    assert found["not converged"][:, 0] == pytest.approx([60, decibels(2e9, 90, 60, 1, 90, 60, 1)])


def test_a_null_does_not_flatten_the_plot():
    result = sample(incidence=((90,), range(181)))
    result.monostatic_far_field[0, 7] = 0
    low, high = drawn(result).axes[0].get_ylim()
    assert 0 < low < decibels(1e9, 90, 0, 0, 90, 0, 0) and high > decibels(1e9, 90, 180, 1, 90, 180, 1)


@pytest.mark.parametrize(
    "text",
    [
        "0 -10\n90 -20\n",
        "phi (rad);RCS (m²)\n0;0,1\n1,5707963268;0,01\n",
        "1e9 90 0 -10\n1e9 90 90 -20\n2e9 90 0 5\n2e9 90 90 6\n",
        "f (GHz),theta,phi,dBsm\n1,90,90,-20\n1,90,0,-10\n",
    ],
)
def test_reference_tables(tmp_path, text):
    assert curves(drawn(CUT, references=table(tmp_path, text)))["table"] == pytest.approx(
        np.array([[0, 90], [-10, -20]])
    )


def test_a_reference_at_another_frequency_says_so(tmp_path):
    assert "table, 3 GHz" in curves(drawn(CUT, references=table(tmp_path, "3e9 90 0 1\n3e9 90 9 2\n")))


def test_an_export_is_a_reference(tmp_path):
    export = "".join(far_field_csv(sample((1e9, 2e9), ((90,), ANGLES), ((0, 90), ANGLES)), False))
    found = curves(drawn(CUT, references=table(tmp_path, export)))
    assert len(found) == 4 and found["table, H→H"] == pytest.approx(found["run0, H→H"])


@pytest.mark.parametrize(
    ("result", "text", "message"),
    [
        (CUT, "0 1 2\n9 1 2\n", "a reference is"),
        (CUT, "frequency,rcs\n1,1\n2,2\n", "incidence phi is expected"),
        (CUT, "0 1\n0 2\n9 3\n", "line 1: a later row"),
        (CUT, "".join(f"1e9 {theta} 0 1\n" for theta in ANGLES), "sweeps incidence theta"),
        (sample(FREQUENCIES), "1 -3\n2 -4\n", "1 to 2 Hz"),
    ],
)
def test_references_that_do_not_fit(tmp_path, result, text, message):
    with pytest.raises(InputError, match=message):
        drawn(result, references=table(tmp_path, text))


@pytest.mark.parametrize(
    ("results", "keywords", "message"),
    [
        ([sample(FREQUENCIES)], {"polar": True}, "sweep of angles"),
        ([sample(FREQUENCIES, (ANGLES, ANGLES))], {}, "all swept"),
        ([CUT, sample(FREQUENCIES)], {}, "do not all sweep"),
        ([CUT], {"floor": 100}, "below the largest"),
        ([CUT, CUT], {"currents": True}, "one result"),
    ],
)
def test_plots_that_cannot_be_drawn(results, keywords, message):
    with pytest.raises(InputError, match=message):
        drawn(*results, **keywords)


def test_the_body_is_coloured_by_its_current():
    body, bar = drawn(sample(), rcs=False, currents=True, view=(0, -90)).axes
    pieces, top = body.collections[0], bar.get_ylim()[1]
    assert top == pytest.approx(1e3 * abs(amplitude(0, 0, 0)), rel=0.03)
    filled = pieces.get_facecolors()[:, 3] > 0
    x = np.array([path.vertices[:4, 0].mean() for path in pieces.get_paths()])[filled]
    red = pieces.get_facecolors()[filled, 0]  # rises along the colour scale
    assert red[x < 0.2].max() < 0.25 and red[x > 0.9].min() > 0.6
