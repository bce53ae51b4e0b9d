# SPDX-License-Identifier: GPL-3.0-or-later
"""A file past a limit is refused in one line, and a damaged one gives samples or such a line."""

import io
import json
import os
import random
import re
import tarfile
import zipfile

import numpy as np
import pytest
import text_files
from binary_files import save_file_meta, wav_bytes
from commands import read
from gnuradio.unlimited._files import limits
from gnuradio.unlimited._files.model import FileError
from text_files import CODES, Y, Z, rows

FUZZ_RUNS = int(os.environ.get("UNLIMITED_FUZZ_RUNS", "60"))  # for each sample


def test_a_line_past_the_limit(saved):
    with pytest.raises(FileError, match="line 2 is longer than the limit of 33554432"):
        read(saved("v\n" + "7" * (limits.MOST_LINE_CHARACTERS + 1)))


@pytest.mark.parametrize("separator", [",", " ", ", "])
def test_only_a_single_row_may_have_more_columns_than_the_limit(saved, separator):
    values = np.arange(limits.MOST_COLUMNS + 1) % 977 / 4
    line = separator.join(map(str, values)) + "\n"
    np.testing.assert_array_equal(read(saved("# volts\n" + line)).samples, values)
    for text in (line * 2, line + "1.5\n"):
        with pytest.raises(FileError, match="more than the limit of 16384 columns"):
            read(saved(text), columns="1")


def test_a_table_at_the_limit(saved):
    text = "".join(",".join([value] * limits.MOST_COLUMNS) + "\n" for value in ("2.5", "1.5"))
    assert read(saved(text), columns="16384").samples.tolist() == [2.5, 1.5]


def sigmf_text(**fields):
    fields = {"core:datatype": "ri8", **{f"core:{key}": value for key, value in fields.items()}}
    return json.dumps({"global": fields})


def test_channels_past_the_limit(saved, tmp_path):
    (tmp_path / "a.sigmf-data").write_bytes(bytes(4096))
    assert read(saved(sigmf_text(num_channels=4096), name="a.sigmf-meta")).samples.size == 4096
    (tmp_path / "a.wav").write_bytes(wav_bytes(np.zeros((1, 4097), "u1"), bits=8))
    for path in (saved(sigmf_text(num_channels=10**6), name="a.sigmf-meta"), tmp_path / "a.wav"):
        with pytest.raises(FileError, match="channels, and the limit is 4096"):
            read(path)


@pytest.mark.parametrize("depth", [99, 10**6])
def test_json_past_the_limit(saved, tmp_path, depth):
    def nested(count):
        text = sigmf_text(note=0).replace("0", "[" * count + "]" * count)
        return saved(text, name="a.sigmf-meta")

    (tmp_path / "a.sigmf-data").write_bytes(bytes(4))
    assert len(read(nested(98)).samples) == 4
    with pytest.raises(FileError, match="deeper than the limit of 100"):
        read(nested(depth))


def stored(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


METADATA = {
    "global": {"core:datatype": "ci8", "core:sample_rate": 1e3, "core:offset": 5},
    "captures": [
        {"core:sample_start": 5, "core:global_index": 7, "core:datetime": "2025-01-01T00:00:00Z"},
        {"core:sample_start": 9, "core:header_bytes": 2, "core:datetime": "2025-01-01T00:00:01.5Z"},
    ],
    "annotations": [{"core:sample_start": 6, "core:label": "unlocked"}],
}
METADATA["global"] |= {"unlimited:folded": True, "unlimited:threshold": 0.5}


def save_archive(file, zipped):
    members = {"a/a.sigmf-meta": json.dumps(METADATA).encode(), "a/a.sigmf-data": bytes(range(64))}
    with zipfile.ZipFile(file, "w") if zipped else tarfile.open(None, "w:gz", file) as archive:
        for name, data in members.items():
            if zipped:
                archive.writestr(zipfile.ZipInfo(name), data)
            else:
                (member := tarfile.TarInfo(name)).size = len(data)
                archive.addfile(member, io.BytesIO(data))


RECORDS = np.rec.fromarrays([np.arange(9) / 8, Y[:9]], names="t,v")
SAMPLES = {
    "table.csv": 'Sample rate: 1 kHz\nTime (ms),"v, 1"\n' + rows("{k}.5,{y}\n", 12),
    "commas.csv": rows("{k};{y}\n", 12).replace(".", ","),
    "row.csv": rows("{y},", 20),
    "complex.txt": rows("{k}e-3 ({y}{q:+}j)\n", 12),
    "ila.csv": text_files.ila("HEX", "x")[:300],
    "log.txt": rows("t:{k},adc: {c}V\n", 12),
    "lines.txt": rows(">a:{k}\n>b:{y}\n", 8),
    "one.lvm": text_files.labview("One")[:600],
    "none.lvm": re.sub(r"(?m)^\t-.*\n", "", text_files.labview("No", (0, 40))),
    "audacity.txt": text_files.audacity(rows("{y}\n", 12), order="channels on alternate lines."),
    "a.sigmf-meta": json.dumps(METADATA),
    "a.sigmf.gz": stored(save_archive, False),
    "a.sigmf.zip": stored(save_archive, True),
    "a.wav": wav_bytes(np.int16(CODES[:8]).reshape(-1, 2), bits=16),
    "slots.wav": wav_bytes(np.int32(CODES[:8]).reshape(-1, 2), bits=24),
    "a.npy": stored(np.save, RECORDS),
    "a.npz": stored(np.savez, v=RECORDS, fs=8.0),
    "meta.dat": None,
}
PIECES = [
    *(bytes([code]) for code in b'\0\xff\x80\n\r\t ,;:."#-(9[{ej'),
    *(
        word.encode()
        for word in ["1e999", "1e-320", "nan", "∞", "²", "9" * 400, "null", "true", "-1"]
    ),
]


def damaged(data, generator):
    data = bytearray(data)
    for _ in range(generator.choice([1, 1, 2, 4, 12])):
        start = generator.randrange(len(data) + 1)
        piece = generator.choice([*PIECES, generator.randbytes(2), b"", data[start // 2 :][:40]])
        words = [match.span() for match in re.finditer(rb"[\w.]+", data)] or [(0, 0)]
        spans = [
            (start, start + len(piece)),
            (start, start),
            generator.choice(words),
            (start, None),
        ]
        data[slice(*generator.choices(spans, [8, 3, 6, 1])[0])] = piece
    return bytes(data)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_any_damage_gives_samples_or_a_one_line_error(tmp_path, name):
    path, generator = tmp_path / name, random.Random(name)
    (tmp_path / "a.sigmf-data").write_bytes(bytes(64))
    data = (
        SAMPLES[name]
        or save_file_meta(path, np.complex64(Z[:9]), [(4, "rx_freq", 1e6)]).read_bytes()
    )
    data = data.encode() if isinstance(data, str) else data
    requests = [{}, {}, {"columns": "2"}, {"iq": True}, {"unscaled": True}, {"radix": 16}]
    errors = []
    for _ in range(FUZZ_RUNS):
        path.write_bytes(damaged(data, generator))
        try:
            result = read(path, **generator.choice(requests))
        except FileError as error:
            errors.append(str(error))
        else:
            assert result.samples.size
            assert result.samp_rate is None or 0 < result.samp_rate < np.inf
    assert errors
    assert all(len(error.splitlines()) == 1 for error in errors)
