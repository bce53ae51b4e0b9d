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
    )
  callbacks:
  # The names are quoted, or Companion would take them for the flowgraph's variables.
  - |-
    configure(**{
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

file_format: 1
