# SPDX-License-Identifier: GPL-3.0-or-later
"""Writers for the binary layouts that no installed library makes."""

import struct

import h5py
import numpy as np


def _references(group, name, values):
    targets = group.file.require_group("#refs#")
    stored = [targets.create_group(str(len(targets))) for _ in values]
    for place, value in zip(stored, values, strict=True):
        _store(place, {"value": value})
    references = [[place["value"].ref] for place in stored]
    return group.create_dataset(name, data=references, dtype=h5py.ref_dtype)


def _store(group, variables):
    """A tuple is a cell array, and a list of dictionaries an array of structs."""
    for name, value in variables.items():
        if isinstance(value, tuple):
            item, kind = _references(group, name, value), "cell"
        elif isinstance(value, list) and isinstance(value[0], dict):
            item, kind = group.create_group(name), "struct"
            for field in value[0]:
                _references(item, field, [each[field] for each in value])
        elif isinstance(value, dict):
            _store(item := group.create_group(name), value)
            kind = "struct"
        else:
            array = np.atleast_2d(value).T
            kind = {"float64": "double", "float32": "single"}.get(
                array.real.dtype.name, array.dtype.name
            )
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            item = group.create_dataset(name, data=array)
        item.attrs["MATLAB_class"] = np.bytes_(kind)


def save_mat73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        _store(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def mat_element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_matrix(flags, shape, name, *parts):
    """A variable of a v5 file."""
    heading = mat_element(6, struct.pack("<II", flags, 0)) + mat_element(
        5, struct.pack("<2i", *shape)
    )
    return mat_element(14, heading + mat_element(1, name.encode()) + b"".join(parts))


def wav_bytes(frames, bits):
    """A plain PCM file whose header may state fewer bits than the samples take up."""
    size = frames[0].nbytes
    form = struct.pack("<IHHIIHH", 16, 1, frames.shape[1], 8000, 8000 * size, size, bits)
    body = b"WAVEfmt " + form + b"data" + struct.pack("<I", frames.nbytes) + frames.tobytes()
    return b"RIFF" + struct.pack("<I", len(body)) + body


def save_file_meta(path, samples, tags=(), detached=False, segment=100, vector=1, is_complex=None):
    """Record with GNU Radio's own sink, at 1 kS/s. Tags are (sample, key, value)."""
    import pmt
    from gnuradio import blocks, gr

    source, kind = {
        "c": (blocks.vector_source_c, blocks.GR_FILE_FLOAT),
        "f": (blocks.vector_source_f, blocks.GR_FILE_FLOAT),
        "i": (blocks.vector_source_s, blocks.GR_FILE_SHORT),
    }[samples.dtype.kind]

    def tag(offset, key, value):
        if key == "rx_time":
            value = pmt.make_tuple(pmt.from_uint64(int(value)), pmt.from_double(value % 1))
        else:
            value = pmt.from_double(value)
        return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))

    is_complex = samples.dtype.kind == "c" if is_complex is None else is_complex
    sink = blocks.file_meta_sink(
        samples.itemsize * vector,
        str(path),
        1e3,
        1,
        kind,
        is_complex,
        segment,
        pmt.make_dict(),
        detached,
    )
    graph = gr.top_block()
    graph.connect(source(samples.tolist(), False, vector, [tag(*each) for each in tags]), sink)
    graph.run()
    sink.close()
    return path
