# SPDX-License-Identifier: GPL-3.0-or-later
"""Text tables, as instruments, spreadsheets and people save them."""

import numpy as np
import pytest
from commands import read
from gnuradio.unlimited._files.model import FileError

X = np.round(np.random.default_rng(1).uniform(-1, 1, 60), 5)
Y = np.round(np.random.default_rng(2).uniform(-1, 1, 60), 5)
PLAIN = "x,y\n" + "".join(f"{x},{y}\n" for x, y in zip(X, Y, strict=True))


def rows(pattern):
    return "".join(pattern.format(k=k, t=k * 1e-5 - 2e-4, ms=k / 100, y=y) for k, y in enumerate(Y))


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding(saved, encoding):
    path = saved("Mesuré à 20 °C\n" + PLAIN, encoding, "CAPTURE.CSV")
    np.testing.assert_array_equal(read(path, columns="y").samples, Y)


SPELLINGS = {
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.rstrip(),
    "blank rows": PLAIN.replace("\n", "\n \n,\n"),
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": PLAIN.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": '"'
    + PLAIN.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1],
    "savetxt": "# " + PLAIN.replace(",", " "),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "typographic minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "full-width digits": PLAIN.replace("0.", "０．"),
    "units in the names": PLAIN.replace("x,y", "X (V), Y (V)"),
    "row of units": PLAIN.replace("x,y", "x,y\nV,V"),
    "instrument header": "sep=,\nModel,DS1054\nRecord Length,60\nVertical Scale,0.5\n\n" + PLAIN,
    "quoted line breaks": PLAIN.replace("\n", ',"a ""note"",\n\n1,2\nover lines"\n'),
    "line break in a name": PLAIN.replace("x,y", 'x,"y\n(V)"'),
    "inch mark": 'Probe,5" lead\nCable,"3 m\n' + PLAIN,
    "ditto marks": PLAIN.replace("\n", ',"\n'),
    "serial monitor": "x,y\n" + "".join(f"10:00:01.250 -> {row}\n" for row in PLAIN.split()[1:]),
    "code fence": f"```csv\n{PLAIN}```\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling(saved, spelling):
    path = saved(SPELLINGS[spelling])
    np.testing.assert_array_equal(read(path, columns="y").samples, Y)
    np.testing.assert_array_equal(read(path, columns="1,2", iq=True).samples, X + 1j * Y)


TIMED = {
    "seconds": "time,v\n" + rows("{t:.5e},{y}\n"),
    "no header": rows("{t:.5e} {y}\n"),
    "milliseconds": "Time (ms);v\n" + rows("{ms};{y}\n").replace(".", ","),
    "unit below": "Time,Channel A\n(ms),(V)\n\n" + rows("{ms},{y}\n"),
    "microsecond ticks": "t_us,v\n" + rows("{k}0,{y}\n"),
    "units between spaces": "# t (ms) v (V)\n" + rows("{ms} {y}\n"),
    "under a title": "A run of 5 min,\nTime (ms),v\n" + rows("{ms},{y}\n"),
    "time last": "v,t\n" + rows("{y},{t}\n"),
    "numbered channels": "x-axis,1\nsecond,Volt\n" + rows("{t:+.4E},{y}\n"),
    "increment": "X,CH1,Start,Increment,\nSequence,Volt,-2e-04,1e-05\n" + rows("{k},{y},\n"),
    "settings beside": rows(",,,{t:.6f},{y},\n").replace(",,,", "Record Length,60,,", 1),
    "called X": "X,CH 1 (V)\n" + rows("{t:.8f},{y}\n"),
    "called X, and last": "v,x\n" + rows("{y},{t:.8f}\n"),
    "index and time": ",time,v\n" + rows("{k},{t},{y}\n"),
    "rate in each column": "Sample rate,100000,100000\n" + rows("{y},\n"),
    "rate with a space": "Sample rate: 100 000 Hz\n" + rows("{y}\n"),
    "fs": "# fs = 1e5\n" + rows("{y}\n"),
    "stated rate": "Sample Rate: 100 kHz\n" + rows("{y}\n"),
    "stated interval": "Sampling interval (µs),10\nvolts\n" + rows("{y}\n"),
}


@pytest.mark.parametrize("layout", TIMED)
def test_the_rate_comes_from_the_file(saved, layout):
    result = read(saved(TIMED[layout]))
    np.testing.assert_array_equal(result.samples, Y)
    assert (result.samp_rate, result.gaps) == (100e3, [])


@pytest.mark.parametrize(
    "text",
    [
        rows("{k},{y}\n"),
        ",0\n" + rows("{k},{y}\n"),
        "time,v\n" + rows("{k}0,{y}\n"),
        "time,v\n" + "".join(f"{k // 10 / 1000},{y}\n" for k, y in enumerate(Y)),
        rows("2024-01-02 10:00:00,{y}\n"),
        rows("{y}\n").replace(".", ","),
        ",".join(map(str, Y)),
        "X (mm),v\n" + rows("{ms},{y}\n"),
    ],
    ids=["index", "pandas", "ticks", "coarse", "dates", "decimal commas", "one row", "distance"],
)
def test_no_rate_is_made_up(saved, text):
    result = read(saved(text))
    np.testing.assert_array_equal(result.samples, Y)
    assert (result.samp_rate, result.gaps) == (None, [])


def test_a_jump_in_time_is_a_gap_even_between_blocks(saved):
    ticks = np.arange(20_000)
    for gap in (100, 16_384):
        ticks[gap:] += 3
    result = read(saved("t,v\n" + "".join(f"{k / 1e3},{k % 7}\n" for k in ticks)))
    assert (result.samp_rate, result.gaps, len(result.samples)) == (1e3, [100, 16_384], 20_000)


@pytest.mark.parametrize("cell", ["", "n/a", "#DIV/0!", "∞", "-∞", "-1.#IND00", "ovf"])
@pytest.mark.parametrize("row", [0, 30])
def test_a_missing_value_keeps_its_place(saved, cell, row):
    with pytest.warns(UserWarning, match=f"line {row + 2}"):
        result = read(saved(PLAIN.replace(f"\n{X[row]},", f"\n{cell},")), columns="x")
    np.testing.assert_array_equal(result.samples, np.where(np.arange(60) == row, np.nan, X))


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("", None, "is empty"),
        ("x,y\n", None, "no column of numbers"),
        (PLAIN, None, r"several columns \(x, y\): choose with --column"),
        ("x,y\n0.5,(0.25)\n0.7,(0.5)\n", "y", r"column y holds '\(0.5\)', not numbers"),
        (PLAIN, "z", "no column or channel 'z', only x, y"),
        (PLAIN.replace("x,y", "y,y"), "y", "both called 'y'"),
        (PLAIN + "0.5", "x", "line 62 is cut short"),
        (PLAIN + "0,5,0,25\n", "x", "line 62 has too many fields"),
        (PLAIN + "0.5,oops\n", "y", "line 62: 'oops' is not a number"),
        (PLAIN.replace("y\n", "y\nabout "), "x", "line 2: 'about .*' is not a number"),
        (PLAIN.replace(".", ","), "y", "commas marked both decimals and columns"),
        ("12,5\n13,25\n11,75\n", None, "one number or two columns"),
        ("a;b\n1,250;2,500\n1,750;3,125\n", "a", "decimals or thousands"),
        ("a;b\n1.250;20\n750;3.125\n", "a", "decimals or thousands"),
        ("t,v\n0.1,\n0.2,\n0.3,\n", None, "time column .* but no samples"),
        ("a,b\nabout 7,2\n5,1\n6,4\n", "a", "line 2: 'about 7' is not a number"),
        ("\0\0\0\1\2" * 9, None, "is binary"),
    ],
    ids=lambda value: value if value is None or (len(value) < 50 and "\0" not in value) else "",
)
def test_a_doubtful_file_is_refused_with_its_cause(saved, text, columns, cause):
    with pytest.raises(FileError, match=f"capture.csv: .*{cause}"):
        read(saved(text), columns=columns)


@pytest.mark.parametrize(
    ("header", "pattern", "columns"),
    [
        ("", "x[{k}] = {y}\n", None),
        ("", "I ({k}) adc: {y}\n", None),
        ("v,note\n", "{y},gain=3\n", "v"),
        ("title\nbin,dec\n", "{k},{y}\n", "dec"),
        ("title\nreal,imag\n", "{t},{y}\n", "imag"),
        ("a,1\n", "{k},{y}\n", "2"),
    ],
)
def test_tables_that_resemble_a_log_or_a_logic_analysers_export(saved, header, pattern, columns):
    np.testing.assert_array_equal(read(saved(header + rows(pattern)), columns=columns).samples, Y)


def test_options_settle_a_doubtful_file(saved):
    path = saved("12,5\n13,25\n11,75\n")
    assert read(path, decimal="comma").samples.tolist() == [12.5, 13.25, 11.75]
    assert read(path, decimal="point", columns="2").samples.tolist() == [5, 25, 75]
    assert read(saved("1.250;7\n750;3\n"), decimal="comma", columns="1").samples[0] == 1250
    assert read(saved("12, 5\n13, 25\n"), columns="1").samples.tolist() == [12, 13]
    assert read(saved("3\nvolts\n1\n5\n2\n"), skip_lines=1).samples.tolist() == [1, 5, 2]


@pytest.mark.parametrize("name", ["logged_sine.txt", "logged_sine_slow.txt"])
def test_logged_codes_are_read_as_written(shared_data, name):
    path = shared_data / "hardware" / name
    np.testing.assert_array_equal(read(path).samples, np.loadtxt(path))
