# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary files give the same samples, or say why they cannot."""

import struct
import warnings

import numpy as np
import pytest
import soundfile
from binary_files import save_mat73, wav_bytes
from commands import read
from gnuradio.unlimited._files.model import FileError
from scipy.io import savemat, wavfile

CODES = np.random.default_rng(0).integers(-32768, 32768, (300, 2)).astype(np.int16)
CODES[0] = -32768, 32767
BYTES = (CODES // 256 + 128).astype(np.uint8)


SAVERS = {
    "a.wav": lambda path, codes: wavfile.write(path, 8000, codes),
    "a.npy": np.save,
    "rows.npy": lambda path, codes: np.save(path, codes.T.copy()),
    "fortran.npy": lambda path, codes: np.save(path, np.asfortranarray(codes)),
    "big.npy": lambda path, codes: np.save(path, codes.astype(codes.dtype.newbyteorder(">"))),
    "fields.npy": lambda path, codes: np.save(path, np.rec.fromarrays(codes.T, names="i,q")),
    "a.npz": lambda path, codes: np.savez(path, iq=codes),
    "a.mat": lambda path, codes: savemat(path, {"iq": codes, "note": "text"}),
    "packed.mat": lambda path, codes: savemat(path, {"iq": codes}, do_compression=True),
    "hdf5.mat": lambda path, codes: save_mat73(path, iq=codes),
}


@pytest.mark.parametrize("name", [*SAVERS, "raw"])
@pytest.mark.parametrize(
    ("codes", "raw", "scaled"),
    [(CODES, "a.CS16", CODES / 32768), (BYTES, "a.cu8", BYTES / 128 - 1)],
)
def test_integers_scale_alike_in_every_format(tmp_path, name, codes, raw, scaled):
    path = tmp_path / (raw if name == "raw" else name)
    SAVERS.get(name, lambda path, codes: codes.tofile(path))(path, codes)
    np.testing.assert_array_equal(read(path, iq=True).samples, scaled @ [1, 1j])
    np.testing.assert_array_equal(read(path, iq=True, unscaled=True).samples, codes @ [1, 1j])


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("share", [0.02, 0.6, 0.99])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    path = tmp_path / name
    SAVERS[name](path, CODES)
    if name == "a.mat":
        savemat(path, {"iq": CODES})
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(FileError, match=f"{name}: is truncated"):
        read(path, iq=True)


def test_a_raw_file_must_hold_whole_samples(tmp_path):
    (tmp_path / "a.cf32").write_bytes(bytes(20))
    with pytest.raises(FileError, match="20 bytes are not a whole number of 8-byte samples"):
        read(tmp_path / "a.cf32")


def test_an_unknown_extension_needs_a_format(tmp_path):
    np.int8([64, -128]).tofile(tmp_path / "a.bin")
    with pytest.raises(FileError, match="give --format"):
        read(tmp_path / "a.bin")
    assert read(tmp_path / "a.bin", "cs8").samples.tolist() == [0.5 - 1j]


def test_channels_are_chosen_by_number(tmp_path):
    wavfile.write(path := tmp_path / "a.wav", 8000, np.float32(np.arange(12).reshape(4, 3)))
    assert read(path).samples.shape == (4, 3)
    assert read(path, columns="2").samples.tolist() == [1, 4, 7, 10]
    assert read(path, columns="3,1", iq=True).samples[1] == 5 + 3j
    with pytest.raises(FileError, match="only 1, 2, 3"):
        read(path, columns="0")
    with pytest.raises(FileError, match="--iq needs two columns or channels, not 3"):
        read(path, iq=True)


@pytest.mark.parametrize("size", [CODES.nbytes, 0, 0x7FFFF000, 0xFFFFFFFF])
def test_wav_with_extra_chunks_or_no_length(tmp_path, size):
    wavfile.write(path := tmp_path / "a.WAV", 8000, CODES)
    plain = path.read_bytes()
    extra = b"auxi" + struct.pack("<I", 1001) + bytes(1002)
    after = extra if size == CODES.nbytes else b""
    body = plain[8:36] + extra + b"data" + struct.pack("<I", size) + plain[44:] + after
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    result = read(path)
    np.testing.assert_array_equal(result.samples, CODES / 32768)
    assert result.samp_rate == 8000


@pytest.mark.parametrize("silence", [0, 70_000])
@pytest.mark.parametrize(
    "place",
    [lambda codes: codes, lambda codes: codes & 0xFFFFFF, lambda codes: codes << 8],
    ids=["low", "low without sign", "high"],
)
def test_24_bit_wav_in_4_byte_slots(tmp_path, place, silence):
    codes = np.pad(CODES.astype("<i4") * 255, ((silence, 0), (0, 0)))
    (path := tmp_path / "a.wav").write_bytes(wav_bytes(place(codes), bits=24))
    np.testing.assert_array_equal(read(path).samples, codes / 2**23)
    np.testing.assert_array_equal(read(path, unscaled=True).samples, codes)


def test_4_byte_slots_that_do_not_show_their_layout(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(wav_bytes(CODES.astype("<i4") << 8, bits=24))
    with pytest.warns(UserWarning, match="either end"):
        np.testing.assert_array_equal(read(path).samples, CODES / 32768)
    path.write_bytes(wav_bytes(np.float32(CODES / 7), bits=24))
    with pytest.raises(FileError, match="no byte of the slots is spare"):
        read(path)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_field_names_in_any_script(tmp_path, name, save):
    fields = [np.arange(300) * 5, CODES[:, 0], CODES[:, 1]]
    save(tmp_path / name, np.rec.fromarrays(fields, names=["t (µs)", "电压", "Ω"]))
    result = read(tmp_path / name, columns="电压", unscaled=True)
    assert (result.samples.tolist(), result.samp_rate) == (CODES[:, 0].tolist(), 200e3)


def test_objects_in_an_npz_file_are_passed_over(tmp_path):
    np.savez(tmp_path / "a.npz", notes={"probe": 10}, y=CODES[:, 0] / 3)
    np.testing.assert_array_equal(read(tmp_path / "a.npz").samples, CODES[:, 0] / 3)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("gqrx_20240229_235959_433920000_2400000_fc.raw", 2.4e6),
        ("g017_868.3M_1024k.cu8", 1024e3),
        ("door_433.92MHz_2.048Msps.cs16", 2.048e6),
        ("tone_10k.cf32", None),
        ("qpsk_4sps.cf32", None),
    ],
)
def test_a_recorders_file_name_gives_the_rate(tmp_path, name, rate):
    (tmp_path / name).write_bytes(bytes(16))
    result = read(tmp_path / name)
    assert (result.samp_rate, result.samples.dtype.kind) == (rate, "c")


def test_every_wav_in_scipys_collection(shared_data):
    paths = sorted((shared_data / "formats").glob("*.wav"))
    assert paths
    for path in paths:
        if "rf64" in path.name or "ulaw" in path.name:
            expected, rate = soundfile.read(path)
        else:
            with warnings.catch_warnings(action="ignore", category=wavfile.WavFileWarning):
                rate, expected = wavfile.read(path)
            if expected.dtype.kind != "f":
                expected = expected / 2.0 ** (8 * expected.itemsize - 1) - (
                    expected.dtype.kind == "u"
                )
        result = read(path)
        np.testing.assert_array_equal(result.samples, expected, err_msg=path.name)
        assert result.samp_rate == rate


def test_real_recordings(shared_data):
    folder = shared_data / "recordings"
    for name, dtype, scale in [("enocean.cf32", "<c8", 1), ("hts1a_8k.s16", "<i2", 32768)]:
        expected = np.fromfile(folder / name, dtype) / scale
        np.testing.assert_array_equal(read(folder / name).samples, expected)
    assert len(read(folder / "radiohead_433.92M_250k.cu8").samples) == 131072
    assert read(folder / "us01.wav").samp_rate == 48000
    assert read(folder / "ecg_mitbih208.npz", unscaled=True).samples[0] == 975
    csv, mat = (
        read(shared_data / f"hardware/two_tone_100k.{e}", columns="y") for e in ("csv", "mat")
    )
    np.testing.assert_array_equal(csv.samples, mat.samples)
