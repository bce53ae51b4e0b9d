# SPDX-License-Identifier: GPL-3.0-or-later
"""Exports of logic analysers, serial ports, LabVIEW, Audacity and numerical libraries.

A warning fails a test that does not expect it.
"""

import io
from contextlib import nullcontext

import numpy as np
import pytest
from commands import read
from gnuradio.unlimited._files.model import FileError
from text_files import CODES, Y, Z, audacity, ila, labview, rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
same = np.testing.assert_array_equal


@pytest.mark.parametrize("column", [None, "data", "4"])
@pytest.mark.parametrize(
    ("radix", "pattern"), [("HEX", "03x"), ("BINARY", "012b"), ("OCTAL", "04o"), ("SIGNED", "d")]
)
def test_a_logic_analysers_radix_is_followed(saved, radix, pattern, column):
    result = read(saved(ila(radix, pattern)), columns=column)
    same(result.samples, CODES)
    assert (result.samp_rate, result.gaps) == (None, [])


def test_hexadecimal_that_looks_decimal_and_unknown_bits(saved):
    path = saved("n,adc\nRadix - UNSIGNED,HEX\n0,010\n1,1e2\n2,XXX\n3,099\n")
    with pytest.warns(UserWarning, match="line 5"):
        same(read(path).samples, [0x10, 0x1E2, np.nan, 0x99])


def test_each_window_of_a_logic_analyser_follows_a_gap(saved):
    with pytest.warns(UserWarning, match="after 20 samples"):
        assert read(saved(ila("HEX", "x", window=20))).gaps == [20, 40, 60]


def test_a_radix_that_the_file_does_not_state(saved):
    path = saved("n,code\n" + rows("{k},{c:03x}\n"))
    for column in (None, "code"):
        with pytest.raises(FileError, match="give --radix 16"):
            read(path, columns=column)
    result = read(path, radix=16)
    assert (result.samples.tolist(), result.gaps) == (CODES.tolist(), [])
    same(read(saved(rows("{k},0x{c:04X}\n"))).samples, CODES)
    with pytest.warns(UserWarning, match="no radix"):
        read(path := saved(rows("{c:012b}\n")))
    same(read(path, radix=2).samples, CODES)
    with pytest.raises(FileError, match=r"line 1: 'ff' is not a number: give --radix"):
        read(saved("ff\nfe\n" + rows("{c}\n")))


@pytest.mark.parametrize("header", ["", "a,b\n"])
@pytest.mark.parametrize("early", [["ff", "1a", "c"], ["idle"] * 3])
@pytest.mark.parametrize(("pattern", "column"), [("{c},%s\n", "1"), ("%s,{c}\n", "2")])
def test_first_rows_are_data_whatever_another_column_holds(saved, header, early, pattern, column):
    text = header + rows(pattern) % (*early, *["01"] * 77)
    same(read(saved(text), columns=column).samples, CODES)


@pytest.mark.parametrize(
    "text",
    [
        "68\n" + rows("{k},{y}\n"),
        "y\nabout 0.5\n" + rows("{y}\n"),
        ":5,y:1\n" + rows("k:{k},y:{y}\n"),
    ],
    ids=["cut", "word", "cut label"],
)
def test_a_first_line_that_may_be_damaged_data_is_named(saved, text):
    with pytest.warns(UserWarning, match=r"line \d, .* is taken for the header"):
        same(read(saved(text), columns="2" if "," in text else None).samples, Y)


@pytest.mark.parametrize("end", ["8", "8\n", "80,"])
def test_a_cut_last_line_does_not_make_two_columns_one_number(saved, end):
    path = saved(rows("{k},{c}1\n") + end)
    with pytest.raises(FileError, match="one number or two columns"):
        read(path)
    with pytest.raises(FileError, match="line 81 is cut short"):
        read(saved(rows("{k},{c}\n") + "8"), decimal="point")


def test_whole_numbers_among_decimal_commas_settle_the_mark_unless_zeros_are_kept(saved):
    same(read(saved("1,5\n2,25\n3,5\n4\n5,5\n6,75\n")).samples, [1.5, 2.25, 3.5, 4, 5.5, 6.75])
    with pytest.raises(FileError, match="one number or two columns"):
        read(saved("1,5\n2,25\n3,5\n4\n5,50\n6,75\n"))


LOGS = [
    "adc:{c},ref:{y}\r\n",
    "adc:{c}\tref:{y}\n",
    "adc: {c} ref: {y}\n",
    "adc = {c}, ref = {y}\n",
    "ref:{y}V;adc:{c};state:on\n",
    "Raw adc: {c} mV ref: {y} V\n",
    ">adc:{c}\n>ref:{y}\n",
    "10:00:01.250 -> adc:{c},ref:{y}\n",
    "{k},adc:{c},ref:{y}\n",
    '{{"adc": {c}, "ref": {y}}}\n',
    '"adc:{c}","ref:{y}"\n,\n',
    "\x1b[0;32madc:{c} ref:{y}\x1b[0m\n",
]


@pytest.mark.parametrize("pattern", LOGS)
def test_serial_logs_with_labels(saved, pattern):
    result = read(saved("Booting v2\nSample rate: 2 kHz\n" + rows(pattern)), columns="adc,ref")
    same(result.samples, np.column_stack([CODES, Y]))
    assert result.samp_rate == 2e3


def test_a_logs_columns_are_numbered_as_its_fields(saved):
    same(read(saved(rows("adc: {c} ref: {y}\n")), columns="2").samples, CODES)
    same(read(saved(rows("adc:{c},ref:{y}\n")), columns="2").samples, Y)
    result = read(saved(rows("t_ms:{k},adc:{c}\n")))
    assert (result.samples.tolist(), result.samp_rate) == (CODES.tolist(), 1e3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (rows("adc:{c},ref:{y}\n") + "adc:1", "line 81 is cut short"),
        (rows("adc:{c}\n") + "Rebooting\n" + rows("adc:{c}\n"), "line 81 .* other labels"),
        (rows("adc:{c}\n") + "adc:1 adc:2\n", "line 81 has a label twice"),
        (rows("adc:{y}\n").replace(".", ","), "give --decimal comma"),
    ],
    ids=["cut", "message", "joined", "comma"],
)
def test_a_damaged_log_is_refused(saved, text, cause):
    with pytest.raises(FileError, match=cause):
        read(saved(text), columns="adc")


@pytest.mark.parametrize("x_columns", ["One", "No", "Multi"])
@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), ("\t", ","), (",", ".")])
def test_labview(saved, x_columns, separator, mark):
    path = saved(labview(x_columns, (0, 40), separator, mark), name="a.lvm")
    result = read(path, iq=True)
    assert (result.samples.tolist(), result.samp_rate, result.gaps) == (Z.tolist(), 4e3, [])
    same(read(path, columns="right").samples, Z.imag)
    with pytest.warns(UserWarning, match="gaps"):
        assert read(saved(labview(x_columns, (0, 55), separator, mark)), iq=True).gaps == [40]


def test_labviews_step_may_be_a_default_or_rounded(saved):
    assert read(saved(labview("No", step="1.000000")), iq=True).samp_rate is None
    with pytest.warns(UserWarning, match="Delta_X is rounded"):
        read(saved(labview("No", step="0.000039")), iq=True)


def savetxt(array, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


COMPLEX = {
    "numpy": savetxt(Z),
    "old numpy": rows(" ({y}+{q}j)\n"),
    "numpy with a format": savetxt(Z, fmt="%.5f %+.5fj"),
    "pandas": ",0\n" + rows("{k},({y}{q:+}j)\n"),
    "pandas without an index": "0\n" + rows("({y}{q:+}j)\n"),
    "matlab": rows("{y}{q:+}i\n"),
    "matlab row": rows("{y}{q:+}i,")[:-1],
    "matlab display": rows("   {y:.5f} + {q:.5f}i\n").replace("+ -", "- "),
    "decimal commas": rows("{k};{y}{q:+}i\n").replace(".", ","),
}


@pytest.mark.parametrize("writer", COMPLEX)
def test_complex_text(saved, writer):
    same(read(saved(COMPLEX[writer])).samples, Z)


def test_complex_columns_and_real_cells(saved):
    same(read(saved(savetxt(np.c_[Z, -Z], delimiter=",")), columns="2").samples, -Z)
    same(read(saved("1.5\n2j\n(3-1j)\n")).samples, [1.5, 2j, 3 - 1j])
    with pytest.raises(FileError, match="line 5001: '2j' is complex"):
        read(saved("1.5\n" * 5000 + "2j\n"))


def test_a_column_that_cannot_be_read_is_not_passed_over_in_silence(saved):
    with pytest.raises(FileError, match=r"nothing but counters.* column v holds"):
        read(saved("n,v\n" + rows("{k},{y} V\n")))
    with pytest.raises(FileError, match="column v holds nothing"):
        read(saved(",v\n" + rows("{k},\n")))
    with pytest.warns(UserWarning, match=r"reading column 1.* column v holds"):
        same(read(saved("n,v\n" + rows("{c},{y} V\n"))).samples, CODES)


def test_a_first_row_that_may_be_pandas_heading_is_named(saved):
    with pytest.warns(UserWarning, match="--skip-lines 1"):
        same(read(saved("0\n" + rows("{y}\n"))).samples, [0, *Y])


def test_an_empty_cell_in_a_single_column_keeps_its_place(saved):
    with pytest.warns(UserWarning, match="line 3"):
        same(read(saved('v\n0.5\n""\n0.25\n')).samples, [0.5, np.nan, 0.25])


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 96000, 384000])
def test_audacitys_header_gives_the_rate_that_its_rounded_times_blur(saved, rate):
    timed = "".join(f"{k / rate:.5f}\t{y:.5f}\n" for k, y in enumerate(Y))
    for body in (timed, rows("{y:.5f}\n")):
        result = read(
            saved(audacity(body, rate)), columns="2" if rate > 2e5 and "\t" in body else None
        )
        assert (result.samples.tolist(), result.samp_rate, result.gaps) == (Y.tolist(), rate, [])


STEREO = {
    "Left channel then Right channel on same line.": rows("{k}\t{y}\t{k}\t{q}\n"),
    "Left and right channels on alternate lines.": rows("{y}\n{q}\n"),
    "Left channel first then right channel.": "Left Channel.\n\n"
    + rows("{k}\t{y}\n")
    + "\n\nRight Channel.\n\n"
    + rows("{k}\t{q}\n"),
    "One row per channel.": f"Left Channel.\n\n{rows('{y},')}\n\nRight Channel.\n\n{rows('{q},')}",
}


@pytest.mark.parametrize("order", STEREO)
def test_audacitys_stereo_layouts(saved, order):
    result = read(saved(audacity(STEREO[order], order=order)), iq=True)
    assert (result.samples.tolist(), result.samp_rate) == (Z.tolist(), 44100)


def test_decibels_are_not_taken_without_a_word(saved):
    levels = "".join(f"{20 * np.log10(abs(y)):.5f}\n" for y in Y)
    with pytest.raises(FileError, match=r"dB.*Linear"):
        read(saved(audacity(levels, scale="dB")))
    for text in (levels, "Level (dBm)\n" + rows("{y}\n"), "Vertical Units,dB\nv\n" + rows("{y}\n")):
        with pytest.warns(UserWarning, match="in dB"):
            read(saved(text))


OSCILLOSCOPES = {
    "Hantek": "#timebase=50000000(ps),#voltbase=20000(uV)\n\n" + rows("{k}e-5,{y}\n"),
    "Owon": "Channel\t:,CH1\nTime interval\t:,10.00uS\n\nindex,CH1_Voltage(mV)\n"
    + rows("{k},{y}\n"),
    "Yokogawa": '"Header Size",7\n"BlockNumber",1\n"TraceName","CH3"\n"BlockSize",60\n'
    '"VUnit","V"\n"HResolution",1.0E-05\n"HUnit","s"\n\n' + rows(",{y}\n"),
}


@pytest.mark.parametrize("maker", OSCILLOSCOPES)
def test_an_oscilloscopes_header_gives_the_rate(saved, maker):
    with (
        pytest.warns(UserWarning, match="taken for seconds") if maker == "Hantek" else nullcontext()
    ):
        result = read(saved(OSCILLOSCOPES[maker]), columns="CH3" if maker == "Yokogawa" else None)
    np.testing.assert_array_equal(result.samples, Y)
    assert result.samp_rate == 100e3


def test_a_column_that_is_not_called_time_is_not_taken_for_seconds_in_silence(saved):
    with pytest.warns(UserWarning, match="column X is taken for seconds"):
        read(saved("X,Y\n" + rows("{k}e-5,{y}\n")))


@pytest.mark.parametrize(
    "line", ["A0: {} {} DC", "v={}{}", "{} {}", "{};{}", "A0: {} {} DC A1: 2 mA"]
)
def test_a_prefix_may_change_from_row_to_row(saved, line):
    values = [(f"{y * 1e3:.2f}", "mV") if abs(y) < 0.3 else (f"{y:.5f}", "V") for y in Y]
    text = "".join(line.format(*value) + "\n" for value in values)
    column = "A0" if "A0" in line else "1"
    np.testing.assert_allclose(read(saved(text), columns=column).samples, Y, atol=1e-5)


def test_a_prefix_that_changes_late_is_converted_and_another_unit_refused(saved):
    text = "v: 250 mV\nv: 125 mV\n" * 3000
    assert list(read(saved(text + "v: 1.5 V\n")).samples[-2:]) == [125, 1500]
    with pytest.raises(FileError, match="line 6001 has the unit 'mA', not mV"):
        read(saved(text + "v: 1.5 mA\n"))


@pytest.mark.parametrize(("lost", "gaps"), [(0, []), (100, [512])])
def test_labviews_rounded_step_makes_no_gap(saved, lost, gaps):
    lines = ["LabVIEW Measurement\t", "***End_of_Header***"]
    for first in (0, 512 + lost):
        lines += [f"X0\t{first / 25_600:.16E}", "Delta_X\t0.000039", "X_Value\tv"]
        lines += [f"\t{k % 7 / 8}" for k in range(512)]
    with pytest.warns(UserWarning, match="Delta_X is rounded|are gaps"):
        assert read(saved("\n".join(lines))).gaps == gaps
