# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes gives its samples, type, rate and gaps."""

import struct
from pathlib import Path

import numpy as np
import pytest
from binary_files import save_file_meta
from commands import read, tones
from gnuradio.unlimited._cli import main
from gnuradio.unlimited._files.model import FileError

Z = tones(450, iq=True).astype(np.complex64)
CODES = np.int16(Z.real * 5000)
pytestmark = pytest.mark.parametrize("detached", [False, True], ids=["inline", "detached"])


@pytest.mark.parametrize("name", ["a.dat", "a.cfile"])
@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (Z, {}, Z),
        (Z.real, {}, Z.real),
        (CODES, {}, CODES / 32768),
        (CODES, {"vector": 2, "is_complex": True}, CODES.reshape(-1, 2) @ [1, 1j] / 32768),
    ],
    ids=["complex", "float", "short", "complex short"],
)
def test_the_header_gives_type_and_rate(tmp_path, detached, name, stored, options, expected):
    path = save_file_meta(tmp_path / name, stored, detached=detached, **options)
    for given in {path, f"{path}.hdr" if detached else path}:
        result = read(given)
        np.testing.assert_array_equal(result.samples, expected)
        assert (result.samp_rate, result.gaps) == (1e3, [])


def test_only_a_jump_in_time_or_a_new_frequency_is_a_gap(tmp_path, detached):
    start = 1_700_000_000
    tags = [
        (0, "rx_rate", 2e3),
        (0, "rx_time", start + 0.5),
        (0, "rx_freq", 1e6),
        (30, "burst", 1),
        (170, "rx_time", start + 0.585),
        (210, "rx_time", start + 0.606),
        (250, "rx_freq", 1e6),
        (400, "rx_freq", 2e6),
    ]
    result = read(save_file_meta(tmp_path / "a.dat", Z, tags, detached))
    np.testing.assert_array_equal(result.samples, Z)
    assert (result.samp_rate, result.gaps) == (2e3, [210, 400])


def test_the_recording_of_a_killed_flowgraph_is_read_to_its_end(tmp_path, detached):
    path = save_file_meta(tmp_path / "a.dat", Z, detached=detached)
    headers = Path(f"{path}.hdr") if detached else path
    size = b"bytes\x0b" + struct.pack(">Q", 50 * 8)
    headers.write_bytes(headers.read_bytes().replace(size, size[:6] + bytes(8)))
    with pytest.warns(UserWarning, match="unfinished"):
        np.testing.assert_array_equal(read(path).samples, Z)


def test_a_format_overrides_the_headers_type(tmp_path, detached):
    path = save_file_meta(tmp_path / "a.dat", Z.real, detached=detached, is_complex=True)
    with pytest.raises(FileError, match="does not fit its 4-byte items: give --format"):
        read(path)
    np.testing.assert_array_equal(read(path, "f32").samples, Z.real)


def test_a_cut_file_or_a_change_of_rate_is_refused(tmp_path, detached):
    with pytest.raises(FileError, match=r"\(1000 to 2000\) after 120 samples"):
        read(save_file_meta(tmp_path / "a.dat", Z, [(120, "rx_rate", 2e3)], detached))
    path = save_file_meta(tmp_path / "b.dat", Z, detached=detached)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(FileError, match="truncated: its last segment has 392 of its 400 bytes"):
        read(path)


def test_no_output_replaces_the_headers(tmp_path, detached):
    path = save_file_meta(tmp_path / "a.dat", Z, detached=detached)
    target = f"{path}.hdr" if detached else str(path)
    assert main(["fold", str(path), target, "--out-format", "cf32", "--threshold", "1"]) == 1
    np.testing.assert_array_equal(read(path).samples, Z)
