# SPDX-License-Identifier: GPL-3.0-or-later
"""Reconstruction in a flowgraph, on GNU Radio's own resampler."""

from gnuradio import blocks, gr

from . import _native


class _Reconstructor(gr.hier_block2):
    _item_size: int
    _resampler_name: str

    def __init__(
        self,
        samp_rate: float,
        max_freq: float,
        out_rate: float | None = None,
        transition: float | None = None,
    ) -> None:
        from gnuradio import filter as filters

        design = _native.LowPass(samp_rate, max_freq, out_rate, transition)
        stream = gr.io_signature(1, 1, self._item_size)
        super().__init__(type(self).__name__, stream, stream)
        self._design = design
        self._resampler = getattr(filters, self._resampler_name)(
            design.interpolation, design.decimation, design.taps()
        )
        # The resampler starts with its filter full. Zeros ahead of the signal centre the first
        # output on the first input, and then tags need no shift.
        lead_in = blocks.delay(self._item_size, design.reach)
        lead_in.declare_sample_delay(0)
        # It also keeps its length from the scheduler, which would size this buffer too small.
        lead_in.set_min_output_buffer(0, 8 * design.reach + 8192)
        self.connect(self, lead_in, self._resampler, self)

    def max_freq(self) -> float:
        return self._design.max_freq

    def transition(self) -> float:
        return self._design.transition

    def set_max_freq(self, max_freq: float) -> None:
        """Move the band edge, also while running. The transition keeps its width."""
        self._design.max_freq = max_freq
        self._resampler.set_taps(self._design.taps())


class reconstructor_ff(_Reconstructor):
    """`reconstruct` for a real stream, whose last 4.3 / transition seconds stay in the filter."""

    _item_size = gr.sizeof_float
    _resampler_name = "rational_resampler_fff"


class reconstructor_cc(_Reconstructor):
    """`reconstructor_ff` for a complex stream."""

    _item_size = gr.sizeof_gr_complex
    _resampler_name = "rational_resampler_ccf"
