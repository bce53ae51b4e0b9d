# SPDX-License-Identifier: GPL-3.0-or-later
"""Texts in the layouts that instruments and programs write."""

import numpy as np

CODES = np.random.default_rng(3).integers(0, 4096, 80)
Y = np.round(np.random.default_rng(4).uniform(-1, 1, 80), 5)
Z = Y + 1j * Y[::-1]


def rows(pattern, count=80):
    """One line for each sample, with its index `k`, a code `c` and the values `y` and `q`."""
    return "".join(pattern.format(k=k, c=CODES[k], y=Y[k], q=Z[k].imag) for k in range(count))


def ila(radix, pattern, window=80):
    return (
        "Sample in Buffer,Sample in Window,TRIGGER,top/adc_i/data[11:0]\n"
        f"Radix - UNSIGNED,UNSIGNED,UNSIGNED,{radix}\n"
    ) + "".join(f"{k},{k % window},{k == 0:d},{c:{pattern}}\n" for k, c in enumerate(CODES))


def audacity(body, rate=44100, scale="linear", order=""):
    return (
        f"take 2.txt   {'2 channels (stereo)' if order else '1 channel (mono)'}\n{order}\n"
        f"Sample Rate: {rate} Hz. Sample values on {scale} scale.\n"
        "Length processed: 80 samples 0.00181 seconds.\n"
        "Peak amplitude: 0.99 (lin) -0.08730 dB.  Unweighted RMS: -4.7 dB.\n\n\n" + body
    )


def labview(x_columns="One", starts=(0,), separator="\t", mark=".", step="2.500000E-4"):
    """Two channels, in a segment for each of `starts`, which count samples."""

    def per_channel(tag, value):
        return "|".join([tag, value, *[""] * (x_columns == "Multi"), value, ""])

    lines = [
        "LabVIEW Measurement|",
        f"Separator|{'Comma' if separator == ',' else 'Tab'}",
        "Decimal_Separator|.",
        f"X_Columns|{x_columns}",
        "***End_of_Header***|",
        "***Start_Special***",
        "1|2|3",
        "***End_Special***",
    ]
    for start, part in zip(starts, np.split(Z, len(starts)), strict=True):
        lines += [
            "|",
            "Channels|2|",
            per_channel("Samples", str(len(part))),
            per_channel("Date", "2025/03/01"),
            per_channel("Time", f"09:30:{start / 4000:012.9f}"),
            per_channel("Y_Unit_Label", "Volts"),
            per_channel("X_Dimension", "Time"),
            per_channel("X0", "0.0000000000000000E+0"),
            per_channel("Delta_X", step),
            "***End_of_Header***||",
            f"X_Value|left|{'X_Value|' * (x_columns == 'Multi')}right|Comment",
        ]
        for k, z in enumerate(part, start):
            time = "" if x_columns == "No" else f"{k / 4000:.6f}"
            cells = [time, f"{z.real:.6f}", *[time] * (x_columns == "Multi"), f"{z.imag:.6f}"]
            lines.append("|".join(cells + ["probe 2"] * (k % 7 == 0)))
    return "\r\n".join([*lines, ""]).replace(".", mark).replace("|", separator)
