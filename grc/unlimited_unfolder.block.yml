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
- id: calibration
  label: Calibration
  dtype: file_open
  default: ''
  hide: ${ 'none' if calibration else 'part' }
- id: threshold
  label: Threshold (peak)
  dtype: real
  default: '1.0'
  hide: ${ 'all' if calibration else 'none' }
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: samp_rate
- id: max_freq
  label: Max Frequency (Hz)
  dtype: raw
  default: samp_rate / 20
- id: min_freq
  label: Min Frequency (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if min_freq is None else 'none' }
- id: max_amplitude
  label: Max Amplitude (peak)
  dtype: raw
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
- id: step_rms
  label: Fold Error (rms)
  dtype: real
  default: '0'
  hide: ${ 'none' if step_rms else 'part' }
- id: delay
  label: ${ __import__('gnuradio.unlimited._companion').unlimited._companion.delay_label(globals()) }
  dtype: raw
  default: None
  options: [None, "'auto'"]
  option_labels: [If needed, Auto]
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
- ${ __import__('gnuradio.unlimited._companion').unlimited._companion.accepts('unfolder', globals()) }

templates:
  imports: from gnuradio import unlimited
  make: |-
    unlimited.unfolder_${type.suffix}(
    % if calibration == "''":
        threshold=${threshold},
    % else:
        calibration=(${calibration}) or None,
        threshold=None if (${calibration}) else ${threshold},
    % endif
        samp_rate=${samp_rate},
        max_freq=${max_freq or None},
        min_freq=${min_freq or None},
        max_amplitude=${max_amplitude or None},
        bits=${bits or None},
        noise_rms=${noise_rms},
        step_rms=${step_rms},
        method='${method}',
        order=${order or None},
        adapt=${adapt},
        start='${start}',
        delay=${delay or None},
    )
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - |-
    unlimited.configure_or_hold(self.${id}, **{
    % if calibration == "''":
        'threshold': ${threshold},
    % else:
        'calibration': (${calibration}) or None,
        'threshold': None if (${calibration}) else ${threshold},
    % endif
        'samp_rate': ${samp_rate},
        'max_freq': ${max_freq or None},
        'min_freq': ${min_freq or None},
        'max_amplitude': ${max_amplitude or None},
        'bits': ${bits or None},
        'noise_rms': ${noise_rms},
        'step_rms': ${step_rms},
        'method': '${method}',
        'order': ${order or None},
        'adapt': ${adapt},
    })

documentation: |-
  Recovers a band-limited signal from the samples of a modulo converter.

  Calibration: a file from "gr_unlimited calibrate --save". It gives the
  threshold, the centre and the noise. It is needed if folds take time, or if a
  filter or AC coupling stands between the fold and this block.

  Threshold: the converter folds into ±Threshold.

  Max Frequency: the highest frequency in the signal, not its two-sided
  bandwidth. With None the block finds the spectrum itself. Min Frequency is the
  lower edge; None means 0 for Float and -Max Frequency for Complex.

  Max Amplitude: a bound on each rail of the signal. It may be generous, or None.

  Bits and Noise: the converter's resolution, or None, and any further noise.

  Fold Error: how much each fold's size is off, at random.

  Delay: the output is this many samples late, which lets the block fill in the
  samples before lock and take back late decisions. At 0 the lock flag can fall
  late. Auto, or 'auto' in quotes, is enough for the first sample to be right.
  "If needed" is Auto with a Calibration or a Fold Error that needs a delay, and
  otherwise 0. The label gives the number: put it in a Delay block to line another
  trace up with the output.

  If Infeasible: settings at which recovery cannot be expected show as an error
  that says what would work. "Run anyway" turns that off.

  Method and Order: Auto and None choose the cheapest with a safe margin.

  Start: "From rest" promises that the signal begins within ±Threshold.

  Adapt: learn the spectrum, for a signal that fills little of its band.

  A "lock" tag marks the first sample and each change of lock, a "settled" tag
  where the constant becomes firm or stops being so, and a "repaired" tag each
  sample that an estimate replaced. "status" reports these, with reasons: connect
  it to a QT GUI Unfolder Status. "folds" gives the fold counts. Any message to
  "reset" restarts acquisition, and so does a "gap" tag. Delay and Start cannot
  change while it runs.

file_format: 1
