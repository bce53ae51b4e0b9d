# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_decoder
label: Code Decoder
category: '[Unlimited Sampling]'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes:
    suffix: [bc, bf]
    rails: [2, 1]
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
  dtype: byte
  vlen: ${ (type.rails * bits + 7) // 8 }

outputs:
- domain: stream
  dtype: ${ type }

asserts:
- ${ 1e-30 <= threshold <= 1e30 }
- ${ 1 <= bits <= 24 }

templates:
  imports: from gnuradio import unlimited
  make: unlimited.decoder_${type.suffix}(${threshold}, ${bits})
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - "unlimited.configure_or_hold(self.${id}, **{'threshold': ${threshold}})"

documentation: |-
  Turns the Code Encoder's bytes back into folded samples. Type, Threshold and
  Bits must be the encoder's.

  Bits cannot change while it runs.

file_format: 1
