# SPDX-License-Identifier: GPL-3.0-or-later
id: unlimited_folding_source
label: Folding Source
category: '[Unlimited Sampling]'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes:
    suffix: [c, f]
  hide: part
- id: waveform
  label: Waveform
  dtype: string
  default: multitone
  options: [tone, multitone, chirp, noise, pulses]
  option_labels: [Tone, Multi-tone, Chirp, Noise, Pulses]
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
- id: amplitude
  label: Amplitude (peak)
  dtype: real
  default: '10'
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

outputs:
- label: folded
  domain: stream
  dtype: ${ type }
- label: truth
  domain: stream
  dtype: ${ type }
  optional: true

asserts:
- ${ waveform in ('tone', 'multitone', 'chirp', 'noise', 'pulses') }
- ${ samp_rate > 0 }
- ${ max_freq <= samp_rate / 2 }
- ${ max_freq > (0 if min_freq is None else min_freq) }
- ${ min_freq is None or min_freq >= (0 if type == 'float' else -samp_rate / 2) }
- ${ amplitude >= 0 }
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
    unlimited.folding_source_${type.suffix}(
        waveform=${waveform},
        samp_rate=${samp_rate},
        max_freq=${max_freq},
        min_freq=${min_freq or None},
        amplitude=${amplitude},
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
        'waveform': ${waveform},
        'samp_rate': ${samp_rate},
        'max_freq': ${max_freq},
        'min_freq': ${min_freq or None},
        'amplitude': ${amplitude},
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
  A band-limited test signal, taken by a simulated modulo converter. "folded" is
  what the converter gives; the optional "truth" is the signal itself, through
  the same Settling, Anti-Alias and AC Coupling. So the two line up sample for
  sample, and "truth" is what a perfect Unfolder would give. It does not throttle.

  Waveform: a tone at Max Frequency, five tones, a chirp over the band, Gaussian
  noise that fills it, or random pulses. Seed picks the signal and the noise.

  Min Frequency: the lower band edge. None means 0 for Float and -Max Frequency
  for Complex.

  Amplitude: the signal's peak, which may be far above Threshold.

  The other parameters are those of the Modulo Converter Model.

file_format: 1
