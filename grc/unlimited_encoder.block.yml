# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_encoder
label: Code Encoder
category: '[Unlimited Sampling]'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes:
    suffix: [cb, fb]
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
  dtype: ${ type }

outputs:
- domain: stream
  dtype: byte
  vlen: ${ (type.rails * bits + 7) // 8 }

asserts:
- ${ 1e-30 <= threshold <= 1e30 }
- ${ 1 <= bits <= 24 }

templates:
  imports: from gnuradio import unlimited
  make: unlimited.encoder_${type.suffix}(${threshold}, ${bits})
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - "unlimited.configure_or_hold(self.${id}, **{'threshold': ${threshold}})"

documentation: |-
  Quantizes folded samples and writes each one's code in the fewest whole bytes,
  for a network or a file. A complex sample of 4 bits a rail takes one byte.

  One item holds one sample, so tags keep their place. Give the next block the
  type Byte and a vector length of ceil(Bits / 8) for Float, or ceil(Bits / 4)
  for Complex.

  Bits cannot change while it runs.

file_format: 1
