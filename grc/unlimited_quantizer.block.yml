# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_quantizer
label: Mid-Rise Quantizer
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
- id: threshold
  label: Threshold (peak)
  dtype: real
  default: '1.0'
- id: bits
  label: Bits
  dtype: int
  default: '8'

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: ${ type }

asserts:
- ${ 1e-30 <= threshold <= 1e30 }
- ${ 1 <= bits <= 24 }

templates:
  imports: from gnuradio import unlimited
  make: unlimited.quantizer_${type.suffix}(${threshold}, ${bits})
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - "unlimited.configure_or_hold(self.${id}, **{'threshold': ${threshold}, 'bits': ${bits}})"

documentation: |-
  Rounds each rail to one of 2^Bits evenly spaced levels across ±Threshold. Bits
  is from 1 to 24.

  It saturates outside that range, so without a Folder ahead of it, it is a
  conventional converter that clips.

file_format: 1
