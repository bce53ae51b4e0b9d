# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_lock_gate
label: Lock Gate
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
- id: fill
  label: Fill
  dtype: enum
  options: [zero, hold, nan]
  option_labels: [Zero, Hold, NaN]
- id: settled
  label: Pass
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Locked, Settled]

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: ${ type }

templates:
  imports: from gnuradio import unlimited
  make: unlimited.lock_gate_${type.suffix}('${fill}', ${settled})

documentation: |-
  Put it behind an Unfolder, so that a decoder never takes untrusted samples for
  good ones. It passes those that the Unfolder's tags vouch for.

  Fill: what replaces the others. Hold repeats the last sample that passed.

  Pass: Locked samples may be off by a constant of whole folds. Choose Settled
  if that matters.

file_format: 1
