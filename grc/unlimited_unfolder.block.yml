# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_unfolder
label: Unfolder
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
    rails: [2, 1]
  hide: part
- id: threshold
  label: Threshold (peak)
  dtype: real
  default: '1.0'
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: max_freq
  label: Max Frequency (Hz)
  dtype: real
  default: samp_rate / 20
- id: min_freq
  label: Min Frequency (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if min_freq is None else 'none' }
- id: max_amplitude
  label: Max Amplitude (peak)
  dtype: real
  default: '10'
- id: bits
  label: Bits
  dtype: raw
  default: None
- id: noise_rms
  label: Noise (rms)
  dtype: real
  default: '0'
  hide: ${ 'none' if noise_rms else 'part' }
- id: delay
  label: Delay (samples)
  dtype: int
  default: '0'
- id: method
  label: Method
  category: Method
  dtype: enum
  options: [auto, differences, predict, search]
  option_labels: [Auto, Differences, Predict, Search]
  hide: ${ 'part' if method == 'auto' else 'none' }
- id: start
  label: Start
  category: Method
  dtype: enum
  options: [blind, rest]
  option_labels: [Blind, From rest]
  hide: ${ 'part' if start == 'blind' else 'none' }
- id: order
  label: Order
  category: Method
  dtype: raw
  default: None
  hide: ${ 'part' if order is None else 'none' }
- id: adapt
  label: Adapt
  category: Method
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'none' if adapt else 'part' }
- id: if_infeasible
  label: If Infeasible
  dtype: enum
  options: [refuse, run]
  option_labels: [Show an error, Run anyway]
  hide: ${ 'part' if if_infeasible == 'refuse' else 'none' }

inputs:
- domain: stream
  dtype: ${ type }
  # Never optional. Unlike a failed assert, an exception here shows its own text in Companion.
  optional: ${ __import__('gnuradio.unlimited._companion').unlimited._companion.unfolder(globals()) }
- domain: message
  id: reset
  optional: true

outputs:
- domain: stream
  dtype: ${ type }
- label: folds
  domain: stream
  dtype: int
  vlen: ${ type.rails }
  optional: true
- domain: message
  id: status
  optional: true

asserts:
- ${ 1e-30 <= threshold <= 1e30 }
- ${ samp_rate > 0 }
- ${ max_freq <= samp_rate / 2 }
- ${ max_freq > (0 if min_freq is None else min_freq) }
- ${ min_freq is None or min_freq >= (0 if type == 'float' else -samp_rate / 2) }
- ${ 0 < max_amplitude <= 1e7 * threshold }
- ${ bits is None or bits in range(1, 25) }
- ${ noise_rms >= 0 }
- ${ 0 <= delay <= 2**24 }
- ${ order is None or order in range(1, 17 if method == 'differences' else 65) }
- ${ not (adapt and method == 'differences') }

templates:
  imports: from gnuradio import unlimited
  make: |-
    unlimited.unfolder_${type.suffix}(
        threshold=${threshold},
        samp_rate=${samp_rate},
        max_freq=${max_freq},
        min_freq=${min_freq or None},
        max_amplitude=${max_amplitude},
        bits=${bits or None},
        noise_rms=${noise_rms},
        method='${method}',
        order=${order or None},
        adapt=${adapt},
        start='${start}',
        delay=${delay},
    )
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - |-
    configure(**{
        'threshold': ${threshold},
        'samp_rate': ${samp_rate},
        'max_freq': ${max_freq},
        'min_freq': ${min_freq or None},
        'max_amplitude': ${max_amplitude},
        'bits': ${bits or None},
        'noise_rms': ${noise_rms},
        'method': '${method}',
        'order': ${order or None},
        'adapt': ${adapt},
    })

documentation: |-
  Recovers a band-limited signal from the samples of a modulo converter. Put no
  filter, resampler or DC blocker between the two.

  Threshold: the converter folds into ±Threshold.

  Max Frequency: the highest frequency in the signal, not its two-sided
  bandwidth. Min Frequency is the lower edge; None means 0 for Float and -Max
  Frequency for Complex.

  Max Amplitude: a bound on each rail of the signal. It may be generous.

  Bits and Noise: the converter's resolution, or None, and any further noise.

  Delay: the output is this many samples late, which lets the block fill in the
  samples before lock and take back late decisions. At 0 the lock flag can fall
  late. unlimited.plan(...).settling_delay is enough for the first sample.

  If Infeasible: settings at which recovery cannot be expected show as an error
  that says what would work. "Run anyway" turns that off.

  Method and Order: Auto and None choose the cheapest with a safe margin.

  Start: "From rest" promises that the signal begins within ±Threshold.

  Adapt: learn the spectrum, for a signal that fills little of its band.

  A "lock" tag marks the first sample and each change of lock, and a "repaired"
  tag each sample that an estimate replaced. "status" reports both, with
  reasons. "folds" gives the fold counts. Any message to "reset" restarts
  acquisition, and so does a changed setting. Delay and Start cannot change
  while it runs.

file_format: 1
