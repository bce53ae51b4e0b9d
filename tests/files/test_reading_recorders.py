# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary files as recorders leave them: unfinished, in many chunks, or with their own scale."""

import os
import struct
import subprocess
import zlib

import numpy as np
import pytest
from binary_files import save_file_meta, save_mat73, wav_bytes
from commands import COMMAND, read
from gnuradio.unlimited._cli import main
from gnuradio.unlimited._files.model import FileError
from scipy.io import savemat

CODES = np.random.default_rng(0).integers(-32768, 32768, (90, 2)).astype("<i2")


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


@pytest.fixture(params=["file", "pipe"])
def wav(request, tmp_path):
    def read_bytes(data, **options):
        (path := tmp_path / "a.wav").write_bytes(data)
        if request.param == "file":
            return read(path, **options).samples
        near, far = os.pipe()
        os.write(far, data)
        os.close(far)
        with os.fdopen(near):
            return read(f"/dev/fd/{near}", "wav", **options).samples

    return read_bytes


def test_a_wav_with_a_stale_size_is_read_to_its_end(wav):
    with pytest.warns(UserWarning, match="left unfinished"):
        samples = wav(wav_bytes(CODES[:20], 16) + CODES[20:].tobytes())
    np.testing.assert_array_equal(samples, CODES / 32768)


def test_a_wav_that_was_cut_within_a_frame_keeps_the_whole_ones(wav):
    with pytest.warns(UserWarning, match="2 bytes into a sample"):
        samples = wav(wav_bytes(CODES[:1], 16)[:40] + bytes(4) + CODES.tobytes()[:-2])
    np.testing.assert_array_equal(samples, CODES[:-1] / 32768)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("notes", [chunk(b"LIST", b"INFO."), b"TAG" + bytes(125)], ids=len)
def test_notes_after_the_samples_are_none(wav, notes):
    np.testing.assert_array_equal(wav(wav_bytes(CODES, 16) + notes), CODES / 32768)


def test_many_data_chunks_are_one_record(wav):
    parts = [chunk(b"kiwi", bytes(10)) + chunk(b"data", p.tobytes()) for p in np.split(CODES, 3)]
    np.testing.assert_array_equal(wav(wav_bytes(CODES, 16)[:36] + b"".join(parts)), CODES / 32768)


def test_bw64(wav):
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, CODES.nbytes, len(CODES), 0))
    form = wav_bytes(CODES, 16)[12:40]
    data = b"BW64\xff\xff\xff\xffWAVE" + sizes + form + b"\xff" * 4 + CODES.tobytes()
    np.testing.assert_array_equal(wav(data), CODES / 32768)


@pytest.mark.parametrize(
    ("dtype", "valid", "shift"), [("<i2", 12, 4), ("<i4", 24, 8), ("<i4", 24, 0), ("<i4", 20, 12)]
)
def test_an_extensible_wav_gives_codes_of_its_valid_bits(wav, dtype, valid, shift):
    codes = np.random.default_rng(0).integers(-(2 ** (valid - 1)), 2 ** (valid - 1), 50)
    stored = (codes << shift).astype(dtype)
    width = stored.itemsize
    form = struct.pack(
        "<HHIIHHHHII12x", 0xFFFE, 1, 8000, 8000 * width, width, 8 * width, 22, valid, 4, 1
    )
    data = chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", form) + chunk(b"data", stored.tobytes()))
    np.testing.assert_array_equal(wav(data, unscaled=True), codes)
    np.testing.assert_array_equal(wav(data), codes / 2 ** (valid - 1))


def test_too_many_channels_for_wav_are_said_in_a_line(tmp_path, capfd):
    np.save(source := tmp_path / "a.npy", np.zeros((600, 513), complex))
    words = ["fold", source, tmp_path / "b.wav", "--threshold=1", "--samp-rate=8k", "--column=all"]
    assert main(list(map(str, words))) == 1
    assert capfd.readouterr().err.endswith("up to 1024 channels, not 1026: write SigMF or .npy\n")


@pytest.mark.parametrize(("bits", "dtype"), [(16, "<i2"), (24, "<i4")])
def test_sdriq(tmp_path, bits, dtype):
    header = struct.pack("<IQQII", 48_000, 145_000_000, 0, bits, 0)
    body = (CODES.astype(dtype) << bits - 16).tobytes()
    (path := tmp_path / "a.sdriq").write_bytes(
        header + struct.pack("<I", zlib.crc32(header)) + body
    )
    result = read(path)
    np.testing.assert_array_equal(result.samples, CODES @ [1, 1j] / 32768)
    assert result.samp_rate == 48e3
    subprocess.run([*COMMAND, "fold", path, tmp_path / "b.sigmf-meta", "--threshold=1"], check=True)
    assert "145000000" in (tmp_path / "b.sigmf-meta").read_text()
    path.write_bytes(header + body)
    with pytest.raises(FileError, match="damaged or old"):
        read(path)


@pytest.mark.parametrize(
    ("name", "rate", "doubt"),
    [
        ("radio-868_3MHz-2_4MSps-2MHz", 2.4e6, True),
        ("radio 2,4Msps", 2.4e6, False),
        ("radio_1,024Msps", 1.024e6, True),
        ("take_1_250ksps", 250e3, True),
        ("20250301_101500_2Msps", 2e6, False),
    ],
)
def test_a_decimal_mark_in_a_name(tmp_path, recwarn, name, rate, doubt):
    CODES.tofile(path := tmp_path / f"{name}.cs16")
    assert (read(path).samp_rate, bool(recwarn)) == (rate, doubt)


@pytest.mark.parametrize("save", [save_mat73, lambda path, **names: savemat(path, names)])
def test_an_oscilloscopes_codes_become_volts_once(tmp_path, save):
    scale, codes = {"XInc": 1e-6, "YInc": 2e-4, "YOrg": 0.5}, CODES[:, 0]
    volts = 2e-4 * codes + 0.5
    save(path := tmp_path / "a.mat", old={"Data": codes} | scale, new={"Data": volts} | scale)
    np.testing.assert_allclose(read(path, columns="old,new").samples, np.c_[volts, volts])
    np.testing.assert_array_equal(read(path, columns="old", unscaled=True).samples, codes)


def test_integers_are_scaled_in_version_4_too(tmp_path):
    savemat(path := tmp_path / "a.mat", {"val": CODES[:, 0]}, format="4")
    with pytest.warns(UserWarning, match="--unscaled"):
        np.testing.assert_array_equal(read(path).samples, CODES[:, 0] / 32768)


def test_cells_and_arrays_of_structs_in_version_7_3(tmp_path):
    a, b = CODES.T / 7
    takes = [{"data": a, "fs": 1e3}, {"data": b, "fs": 2e3}]
    save_mat73(path := tmp_path / "a.mat", c=(a, {"inner": (b,)}), s=takes)
    np.testing.assert_array_equal(read(path, columns="c{1},c{2}.inner{1}").samples, np.c_[a, b])
    second = read(path, columns="s(2).data")
    np.testing.assert_array_equal(second.samples, b)
    assert second.samp_rate == 2e3


def test_octaves_text_is_told_how_to_save(saved):
    text = "# Created by Octave 8.4.0\n# name: x\n# type: matrix\n# rows: 1\n# columns: 2\n 1 2\n"
    with pytest.raises(FileError, match=r"Octave's text format.*-v7"):
        read(saved(text, name="a.mat"))


@pytest.mark.parametrize(
    ("tags", "gaps"),
    [
        ([(130, "gap", 1), (250, "note", 1)], [130]),
        ([(130, "gap", 1), (170, "gap", 1), (250, "note", 1), (310, "gap", 1)], [130, 170, 310]),
        ([(50, "note", 1), (130, "gap", 1), (170, "note", 1), (190, "note", 1)], [130]),
        ([(220, "rx_freq", 1e8)], [220]),
    ],
)
def test_file_metas_tags_are_gaps_once(tmp_path, tags, gaps):
    samples = np.arange(450, dtype=np.float32)
    assert read(save_file_meta(tmp_path / "a.dat", samples, tags)).gaps == gaps
