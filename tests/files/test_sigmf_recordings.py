# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF, checked against the format's own library."""

import json
import tarfile

import numpy as np
import pytest
import sigmf
from commands import read, tones
from gnuradio import unlimited
from gnuradio.unlimited._cli import main
from gnuradio.unlimited._files import extension
from gnuradio.unlimited._files.model import FileError

DATATYPES = {
    "cf32_le": "<f4", "rf64_be": ">f8", "ci16_le": "<i2", "ri16_be": ">i2", "cu8": "u1",
    "ci8": "i1", "ru16_le": "<u2", "ri32_le": "<i4", "ru32_be": ">u4",
}  # fmt: skip


def save(path, data, fields=(), captures=(), **rest):
    path.with_suffix(".sigmf-data").write_bytes(bytes(data))
    fields = {"core:datatype": "ri8", "core:version": "1.2.0", **dict(fields)}
    path.write_text(json.dumps({"global": fields, "captures": captures, "annotations": [], **rest}))
    return path


@pytest.fixture
def meta(tmp_path):
    return tmp_path / "a.sigmf-meta"


@pytest.mark.parametrize("datatype", DATATYPES)
def test_reads_what_the_library_writes(tmp_path, datatype):
    dtype = np.dtype(DATATYPES[datatype])
    top = 100 if dtype.kind == "f" else np.iinfo(dtype).max
    stored = np.random.default_rng(0).integers(0, top, 64).astype(dtype)
    stored.tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": 2.4e6}
    recording = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=fields)
    recording.add_capture(0)
    recording.tofile(tmp_path / "a.sigmf-meta")
    recording.archive(tmp_path / "b.sigmf")
    half = 2.0 ** (8 * dtype.itemsize - 1)
    expected = stored if dtype.kind == "f" else stored / half - (dtype.kind == "u")
    if datatype[0] == "c":
        expected = expected[::2] + 1j * expected[1::2]
    for name in ("a.sigmf-meta", "a.sigmf-data", "a", "b.sigmf"):
        result = read(tmp_path / name)
        np.testing.assert_array_equal(result.samples, expected)
        assert result.samp_rate == 2.4e6


@pytest.mark.filterwarnings("error:Found undeclared extensions")
@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf-data", "out.sigmf"])
def test_the_library_accepts_what_fold_writes(tmp_path, name):
    x = tones(1001, iq=True).astype(np.complex64)
    x.tofile(tmp_path / "in.cf32")
    flags = ["--threshold", "1", "--bits", "8", "--samp-rate", "1M", "--max-freq", "25k"]
    assert main(["fold", str(tmp_path / "in.cf32"), str(tmp_path / name), *flags]) == 0
    recording = sigmf.fromfile(tmp_path / name)  # which checks core:sha512
    recording.validate()
    np.testing.assert_array_equal(recording.read_samples(), unlimited.convert(x, 1, bits=8))
    expected = {
        "core:sample_rate": 1e6,
        "unlimited:threshold": 1,
        "unlimited:bits": 8,
        "unlimited:max_freq": 25e3,
        "unlimited:max_amplitude": np.abs(x.view(np.float32)).max(),
    }
    assert {key: recording.get_global_field(key) for key in expected} == expected


def test_metadata_is_kept(shared_data, tmp_path):
    source, target = shared_data / "formats/sigmf_logo.sigmf-meta", tmp_path / "out.sigmf-meta"
    assert main(["fold", str(source), str(target), "--threshold", "0.1"]) == 0
    np.testing.assert_array_equal(read(source).samples, sigmf.fromfile(source).read_samples())
    old, new = (json.loads(path.read_text()) for path in (source, target))
    changed = {key for key, value in old["global"].items() if new["global"][key] != value}
    assert changed == {"core:datatype", "core:sha512"}
    assert (new["captures"], new["annotations"]) == (old["captures"], old["annotations"])


def test_a_non_conforming_dataset_becomes_a_conforming_one(meta, tmp_path):
    (tmp_path / "other.dat").write_bytes(b"head" + bytes([16, 32]) + b"hd" + bytes([64]) + b"end")
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 4},
        {"core:sample_start": 2, "core:header_bytes": 2, "core:frequency": 1e6},
    ]
    save(meta, [], {"core:dataset": "other.dat", "core:trailing_bytes": 3}, captures)
    target = tmp_path / "out.sigmf-meta"
    assert main(["fold", str(meta), str(target), "--threshold", "1"]) == 0
    for path in (meta, target):
        result = read(path)
        assert (result.samples.tolist(), result.gaps) == ([0.125, 0.25, 0.5], [2])
    assert "_bytes" not in target.read_text()
    over_the_dataset = [str(tmp_path / "other.dat"), "--out-format", "f32", "--threshold", "1"]
    assert main(["fold", str(meta), *over_the_dataset]) == 1


@pytest.mark.parametrize("offset", [0, 1000])
def test_a_capture_is_a_gap_unless_the_counter_runs_on(meta, offset):
    captures = [
        {"core:sample_start": offset + start, "core:global_index": index}
        for start, index in [(0, 50), (10, 60), (20, 99)]
    ] + [{"core:sample_start": offset + 30}]
    assert read(save(meta, range(40), {"core:offset": offset}, captures)).gaps == [20, 30]


EARLY = {"core:frequency": 1e6, "core:datetime": "2025-03-01T23:59:59.995Z"}


@pytest.mark.parametrize(
    ("first", "second", "gaps"),
    [
        ({}, {}, []),
        (EARLY, EARLY, []),
        (EARLY, {"core:frequency": 1e6, "other:gain": 3}, []),
        (EARLY, EARLY | {"core:datetime": "2025-03-02T00:00:00.005000000Z"}, []),
        (EARLY, EARLY | {"core:datetime": "2025-03-02T00:00:00.006Z"}, [10]),
        (EARLY, EARLY | {"core:datetime": "soon"}, [10]),
        (EARLY, EARLY | {"core:frequency": 2e6}, [10]),
        ({}, {"core:global_index": 10}, []),
        ({}, {"core:global_index": 11}, [10]),
    ],
)
def test_captures_that_agree_are_read_as_one(meta, first, second, gaps):
    captures = [{"core:sample_start": 0, **first}, {"core:sample_start": 10, **second}]
    assert read(save(meta, range(20), {"core:sample_rate": 1000}, captures)).gaps == gaps


def folded_again(source, *flags):
    """The metadata that `fold` writes for this input."""
    target = source.with_name("out.sigmf-meta")
    assert main(["fold", str(source), str(target), "--threshold", "1", *flags]) == 0
    written = json.loads(target.read_text())
    sigmf.validate.validate(written)
    return written


def test_a_capture_past_the_end_is_ignored(meta):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 9, "core:header_bytes": 2}]
    with pytest.warns(UserWarning, match="from sample 9 on lie past the end"):
        assert read(save(meta, range(4), {}, captures), unscaled=True).samples.tolist() == [
            0,
            1,
            2,
            3,
        ]
    assert folded_again(meta)["captures"] == captures[:1]


def test_what_belongs_to_the_old_recording_is_not_copied(meta):
    old = {"core:data_doi": "10.1000/1", "core:meta_doi": "10.1000/2", "core:collection": "set"}
    own = {"core:sample_start": 1, "core:label": "unlocked"}
    notes = [*extension.unlocked_annotations([(0, 2)], 0), own]
    written = folded_again(save(meta, range(4), {**old, "core:author": "A"}, annotations=notes))
    assert written["global"].keys() & {*old, "core:author"} == {"core:author"}
    assert written["annotations"] == [own]


def test_the_gaps_of_another_format_become_captures(saved, tmp_path):
    source = saved("t,v\n" + "".join(f"{k / 8},{k % 3}\n" for k in [*range(30), *range(35, 60)]))
    assert folded_again(source)["global"]["core:extensions"][0]["version"] == "1.1.0"
    assert read(tmp_path / "out.sigmf-meta").gaps == [30]


@pytest.mark.parametrize(("flags", "scale"), [([], 1), (["--unscaled"], 32768)])
def test_stored_settings_follow_the_scale_of_the_samples(meta, tmp_path, flags, scale):
    x = tones(4000, peak=1.5)
    settings = {"folded": True, "threshold": 0.25, "max_amplitude": 1.5, "noise_rms": 1e-4}
    fields = {f"unlimited:{name}": value for name, value in settings.items()}
    fields |= {"core:datatype": "ri16_le", "core:sample_rate": 40e3, "unlimited:max_freq": 1e3}
    save(meta, np.rint(unlimited.fold(x, 0.25) * 32768).astype("<i2").tobytes(), fields)
    assert main(["unfold", str(meta), str(tmp_path / "out.npy"), *flags]) == 0
    np.testing.assert_allclose(np.load(tmp_path / "out.npy") / scale, x, atol=1e-4)


@pytest.mark.parametrize("compression", ["gz", "xz", "zip"])
def test_a_compressed_archive_is_read_and_checked(meta, tmp_path, compression):
    stored = np.random.default_rng(0).integers(0, 128, 3000, np.int8)
    recording = sigmf.fromfile(save(meta, stored, captures=[{"core:sample_start": 0}]))
    recording.archive(path := tmp_path / f"b.sigmf.{compression}")
    np.testing.assert_array_equal(read(path).samples, stored / 128)
    data = path.read_bytes()
    for damaged in (data[:-30], data[:1500] + bytes(4) + data[1504:]):
        path.write_bytes(damaged)
        with pytest.raises(FileError, match="truncated"):
            read(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_saved_by_a_windows_editor(meta, encoding):
    text = save(meta, [64]).read_text()
    meta.unlink()
    (shouted := meta.with_suffix(".SIGMF-META")).write_text(text, encoding)
    assert read(shouted).samples.tolist() == [0.5]


@pytest.mark.parametrize(
    ("fields", "captures", "cause"),
    [
        ({"core:datatype": "cf32_le"}, [], "truncated or of another format"),
        ({"core:datatype": "ri16"}, [], "core:datatype must be"),
        ({"core:sha512": "0" * 128}, [], "do not match core:sha512"),
        ({"core:sample_rate": "fast"}, [], "core:sample_rate must be"),
        ({"core:num_channels": 0}, [], "core:num_channels must be"),
        ({"core:metadata_only": True}, [], "metadata only"),
        ({"core:dataset": "../a.dat"}, [], "same folder"),
        ({"core:dataset": "gone.dat"}, [], "gone.dat, is missing"),
        ({}, {"core:sample_start": 0}, "list of objects"),
    ],
)
def test_a_faulty_recording_is_refused_with_its_cause(meta, fields, captures, cause):
    with pytest.raises(FileError, match=cause):
        read(save(meta, range(4), fields, captures))


def test_a_faulty_archive_is_refused_with_its_cause(tmp_path):
    for name in "ab":
        save(tmp_path / f"{name}.sigmf-meta", bytes(5000))
    members, path = sorted(tmp_path.iterdir()), tmp_path / "both.sigmf"
    with tarfile.open(path, "w") as archive:
        for member in members:
            archive.add(member, member.name)
    with pytest.raises(FileError, match=r"several recordings \(a, b\)"):
        read(path)
    path.write_bytes(path.read_bytes()[:4000])
    with pytest.raises(FileError, match="truncated"):
        read(path)


@pytest.mark.parametrize("padding", ["", "000"])
@pytest.mark.parametrize(("lost", "gaps"), [(0, []), (200, [4 * 1024])])
def test_times_to_the_millisecond_show_only_longer_gaps(meta, padding, lost, gaps):
    milliseconds = [(1024 * n + lost * (n > 3)) * 1000 // 44_100 for n in range(9)]
    captures = [
        {"core:sample_start": 1024 * n, "core:datetime": f"2025-03-01T10:00:00.{ms:03}{padding}Z"}
        for n, ms in enumerate(milliseconds)
    ]
    assert read(save(meta, bytes(9 * 1024), {"core:sample_rate": 44_100}, captures)).gaps == gaps
