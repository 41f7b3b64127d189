# For beats in long records.
defaults: [rhythm, _self_]

fs: 180
baseline: median
highpass_hz: null
lowpass_hz: 25
