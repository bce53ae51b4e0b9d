# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_converter
label: Modulo Converter Model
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
  dtype: raw
  default: '8'
- id: noise_rms
  label: Noise (rms)
  dtype: real
  default: '0'
  hide: ${ 'none' if noise_rms else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: hysteresis
  label: Hysteresis (signal units)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if hysteresis else 'part' }
- id: transient
  label: Fold Transient (samples)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if transient else 'part' }
- id: threshold_error
  label: Threshold Error (fraction)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if threshold_error else 'part' }
- id: offset
  label: Offset (signal units)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if offset else 'part' }
- id: iq_gain
  label: I/Q Gain Error (fraction)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'all' if type == 'float' else 'none' if iq_gain else 'part' }
- id: iq_phase
  label: I/Q Phase Error (rad)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'all' if type == 'float' else 'none' if iq_phase else 'part' }
- id: jitter
  label: Jitter (rms, samples)
  category: Imperfections
  dtype: real
  default: '0'
  hide: ${ 'none' if jitter else 'part' }
- id: slew_rate
  label: Slew Limit (per sample)
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if slew_rate else 'part' }
- id: settling
  label: Settling to 1% (samples)
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if settling else 'part' }
- id: overshoot
  label: Ringing Overshoot (fraction)
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if overshoot else 'part' }
- id: anti_alias
  label: Anti-Alias Cut-off / Rate
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if anti_alias else 'part' }
- id: ac_coupling
  label: AC Coupling Corner / Rate
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if ac_coupling else 'part' }
- id: level_rms
  label: Level Errors (rms)
  category: Front End
  dtype: real
  default: '0'
  hide: ${ 'none' if level_rms else 'part' }
- id: level_seed
  label: Level Seed
  category: Front End
  dtype: int
  default: '0'
  hide: part
- id: headroom
  label: Headroom (fraction)
  category: Front End
  dtype: raw
  default: None
  hide: ${ 'part' if headroom is None else 'none' }

inputs:
- domain: stream
  dtype: ${ type }

outputs:
- domain: stream
  dtype: ${ type }

asserts:
- ${ 1e-30 <= threshold <= 1e30 }
- ${ bits is None or bits in range(1, 25) }
- ${ noise_rms >= 0 }
- ${ seed >= 0 }
- ${ 0 <= hysteresis <= threshold / 2 }
- ${ 0 <= transient <= 1 }
- ${ abs(threshold_error) <= 0.5 }
- ${ type == 'float' or abs(iq_gain) <= 0.5 }
- ${ type == 'float' or abs(iq_phase) <= 0.5 }
- ${ 0 <= jitter <= 0.5 }
- ${ 0 <= settling <= 100 }
- ${ 0 <= overshoot <= 0.9 }
- ${ anti_alias == 0 or 0.1 <= anti_alias <= 0.5 }
- ${ 0 <= ac_coupling <= 0.01 }
- ${ 0 <= level_rms <= threshold / 2 }
- ${ level_seed >= 0 }
- ${ slew_rate == 0 or slew_rate >= threshold / 50 }
- ${ headroom is None or 0 <= headroom <= 100 }

templates:
  imports: from gnuradio import unlimited
  make: |-
    unlimited.converter_${type.suffix}(
        threshold=${threshold},
        bits=${bits or None},
        noise_rms=${noise_rms},
        seed=${seed},
        hysteresis=${hysteresis},
        transient=${transient},
        threshold_error=${threshold_error},
        offset=${offset},
        iq_gain=${ iq_gain if type == 'complex' else 0 },
        iq_phase=${ iq_phase if type == 'complex' else 0 },
        jitter=${jitter},
        settling=${settling},
        overshoot=${overshoot},
        anti_alias=${anti_alias},
        ac_coupling=${ac_coupling},
        level_rms=${level_rms},
        level_seed=${level_seed},
        headroom=${headroom or None},
        slew_rate=${slew_rate},
    )
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - |-
    unlimited.configure_or_hold(self.${id}, **{
        'threshold': ${threshold},
        'bits': ${bits or None},
        'noise_rms': ${noise_rms},
        'seed': ${seed},
        'hysteresis': ${hysteresis},
        'transient': ${transient},
        'threshold_error': ${threshold_error},
        'offset': ${offset},
        'iq_gain': ${ iq_gain if type == 'complex' else 0 },
        'iq_phase': ${ iq_phase if type == 'complex' else 0 },
        'jitter': ${jitter},
        'settling': ${settling},
        'overshoot': ${overshoot},
        'anti_alias': ${anti_alias},
        'ac_coupling': ${ac_coupling},
        'level_rms': ${level_rms},
        'level_seed': ${level_seed},
        'headroom': ${headroom or None},
        'slew_rate': ${slew_rate},
    })

documentation: |-
  Simulates a modulo converter: it folds into ±Threshold, adds noise and
  quantizes. With the imperfections at 0 it is ideal.

  Bits: 1 to 24, or None for no quantizer.

  Noise: white and Gaussian, on each rail. Seed sets it and the jitter.

  Hysteresis: a fold moves the output by twice the threshold less this. At most
  half the threshold.

  Fold Transient: how long a fold takes, up to 1 sample period.

  Threshold Error: folds happen at Threshold * (1 + error). Within ±0.5.

  Offset: added to each folded rail.

  I/Q Gain Error and Phase Error: the mismatch of Q against I. Within ±0.5.

  Jitter: the error of the sampling instant, up to 0.5 sample periods.

  Slew Limit: the most that the folded signal moves in a sample, or 0 for none.

  Settling: after this many samples, up to 100, a step stays within 1% of its
  end. Ringing Overshoot is its first peak meanwhile, up to 0.9 of the step.

  Anti-Alias Cut-off: a filter like a radio's or a sound card's, as a fraction
  of the sample rate: 0.1 to 0.5, or 0 for none. 0.45 is typical.

  With any of those three, the output and its tags are 32 samples late.

  AC Coupling Corner: a fraction of the sample rate, up to 0.01. For 10 Hz,
  write 10 / samp_rate.

  Level Errors: each fold level is off by its own fixed amount. Level Seed picks
  them; Seed does not.

  Headroom: widens the quantizer's range by this fraction. None leaves room for
  all that the filters and the level errors can add.

file_format: 1
