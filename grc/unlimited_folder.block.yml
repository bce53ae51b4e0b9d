# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_folder
label: Folder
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

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: ${ type }

asserts:
- ${ 1e-30 <= threshold <= 1e30 }

templates:
  imports: from gnuradio import unlimited
  make: unlimited.folder_${type.suffix}(${threshold})
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - "unlimited.configure_or_hold(self.${id}, **{'threshold': ${threshold}})"

documentation: |-
  Folds the signal into [-Threshold, Threshold) by adding a multiple of twice
  the threshold: the ideal front end of a modulo converter. I and Q fold
  separately.

  Follow it with a Mid-Rise Quantizer to simulate the whole converter, and with
  an Unfolder to recover the signal.

file_format: 1
