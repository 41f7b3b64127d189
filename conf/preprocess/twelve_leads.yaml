# Hypertrophy and infarction are read from each lead's voltage, and from the level of its ST segment.
defaults: [rhythm, _self_]

fs: 100
highpass_hz: null
lowpass_hz: null
scale: millivolts
