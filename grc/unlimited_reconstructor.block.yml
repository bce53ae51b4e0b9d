# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_reconstructor
label: Reconstructor
category: '[Unlimited Sampling]'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes:
    suffix: [cc, ff]
  hide: part
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: max_freq
  label: Max Frequency (Hz)
  dtype: real
  default: samp_rate / 20
- id: out_rate
  label: Output Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if out_rate is None else 'none' }
- id: transition
  label: Transition Width (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if transition is None else 'none' }

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: ${ type }

asserts:
- ${ __import__('gnuradio.unlimited._companion').unlimited._companion.accepts('reconstructor', globals()) }

templates:
  imports: from gnuradio import unlimited
  make: |-
    unlimited.reconstructor_${type.suffix}(
        samp_rate=${samp_rate},
        max_freq=${max_freq},
        out_rate=${out_rate or None},
        transition=${transition or None},
    )
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - |-
    unlimited.configure_or_hold(self.${id}, **{
        'samp_rate': ${samp_rate},
        'max_freq': ${max_freq},
        'out_rate': ${out_rate or None},
        'transition': ${transition or None},
    })

documentation: |-
  Removes the noise above Max Frequency from unfolded samples, and resamples
  them. It belongs after the Unfolder, never before it.

  Output Rate: None keeps the sample rate.

  Transition Width: the filter is flat up to Max Frequency and stops from Max
  Frequency plus this. None means a quarter of Max Frequency, or what the rates
  leave room for.

  Tags keep their time, and rx_rate is scaled to the output. Every parameter can
  change while it runs.

file_format: 1
