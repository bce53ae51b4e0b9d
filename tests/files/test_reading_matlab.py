# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's variables, structs and classes."""

import io
import struct
import zlib

import numpy as np
import pytest
from binary_files import mat_element, mat_matrix, save_mat73
from commands import read
from gnuradio.unlimited._files.model import FileError
from scipy.io import savemat

CODES = np.random.default_rng(0).integers(-32768, 32768, (300, 2)).astype(np.int16)
Y = CODES[:, 0] / 3
EITHER_VERSION = pytest.mark.parametrize(
    "save", [lambda path, **arrays: savemat(path, arrays), save_mat73], ids=["v5", "v7.3"]
)
INT16_CLASS, STRUCT_CLASS, OPAQUE_CLASS, COMPLEX_FLAG = 10, 2, 17, 0x800


def v5_file(path, *variables):
    savemat(start := io.BytesIO(), {})
    path.write_bytes(start.getvalue() + b"".join(variables))
    return path


@EITHER_VERSION
def test_matlab_variables_give_samples_and_rate(tmp_path, save):
    z = CODES @ [1 / 3, 1j / 7]
    save(tmp_path / "a.mat", z=z, other=z.real[:9], Fs=48e3)
    save(tmp_path / "b.mat", y=z.imag, t=np.arange(300) / 250)
    first, second = read(tmp_path / "a.mat", columns="z"), read(tmp_path / "b.mat")
    np.testing.assert_array_equal(first.samples, z)
    np.testing.assert_array_equal(second.samples, z.imag)
    assert (first.samp_rate, second.samp_rate) == (48e3, 250)
    with pytest.raises(FileError, match="differ in length"):
        read(tmp_path / "a.mat", columns="z,other")


def test_whole_doubles_that_matlab_stores_as_integers_are_not_scaled(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"y": CODES[:, 0]})
    data = bytearray(path.read_bytes())
    data[144] = 6  # the array's class becomes mxDOUBLE_CLASS
    path.write_bytes(data)
    np.testing.assert_array_equal(read(path).samples, CODES[:, 0])


@pytest.mark.parametrize("in_struct", [False, True])
def test_complex_integers_are_scaled(tmp_path, in_struct):
    rails = [mat_element(3, rail.tobytes()) for rail in CODES.T]
    variable = mat_matrix(INT16_CLASS | COMPLEX_FLAG, (300, 1), "" if in_struct else "z", *rails)
    if in_struct:
        names = [struct.pack("<HHi", 5, 4, 8), mat_element(1, b"z".ljust(8, b"\0"))]
        variable = mat_matrix(STRUCT_CLASS, (1, 1), "s", *names, variable)
    path = v5_file(tmp_path / "a.mat", variable)
    np.testing.assert_array_equal(read(path).samples, CODES @ [1, 1j] / 32768)
    np.testing.assert_array_equal(read(path, unscaled=True).samples, CODES @ [1, 1j])


@pytest.mark.parametrize("compressed", [False, True])
def test_a_string_object_beside_the_samples(tmp_path, compressed):
    def codes(name):
        return mat_matrix(INT16_CLASS, (300, 1), name, mat_element(3, CODES[:, 0].tobytes()))

    words = b"".join(mat_element(1, word) for word in (b"note", b"MCOS", b"string"))
    string = mat_element(
        14, mat_element(6, struct.pack("<II", OPAQUE_CLASS, 0)) + words + codes("")
    )
    if compressed:
        packed = zlib.compress(string)
        string = struct.pack("<II", 15, len(packed)) + packed
    # MATLAB keeps the objects' contents in a last variable without a name.
    path = v5_file(tmp_path / "a.mat", string, codes("y"), codes(""))
    np.testing.assert_array_equal(read(path).samples, CODES[:, 0] / 32768)


@EITHER_VERSION
def test_each_struct_has_its_own_rate(tmp_path, save):
    one = {"Data": Y, "XInc": 2e-6, "Range": [-1.0, 1.0]}
    two = {"time": np.arange(300) / 250, "signals": {"values": -Y}}
    save(path := tmp_path / "a.mat", Channel_1=one, out=two)
    for name, sign, rate in [
        ("Channel_1", 1, 5e5),
        ("Data", 1, 5e5),
        ("out.signals.values", -1, 250),
    ]:
        result = read(path, columns=name)
        assert (result.samples.tolist(), result.samp_rate) == ((sign * Y).tolist(), rate)
    with pytest.raises(FileError, match=r"several columns \(Channel_1.Data, "):
        read(path)


@EITHER_VERSION
def test_a_variable_comes_before_a_struct_of_settings(tmp_path, save):
    save(path := tmp_path / "a.mat", setup={"fs": 8e3, "y": [1.0, 2.0, 4.0]}, y=Y)
    for result in (read(path), read(path, columns="y"), read(path, columns="1")):
        assert (result.samples.tolist(), result.samp_rate) == (Y.tolist(), 8e3)


def test_struct_arrays_and_cell_arrays(tmp_path):
    runs = np.array([(Y, "first", Y > 0), (-Y, "second", Y > 0)], [(n, object) for n in "vwx"])
    savemat(path := tmp_path / "a.mat", {"run": runs, "c": np.array(["text", 2 * Y], object)})
    for name, factor in [("run(1)", 1), ("run(2).v", -1), ("c{2}", 2)]:
        np.testing.assert_array_equal(read(path, columns=name).samples, factor * Y)
