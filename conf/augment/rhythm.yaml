# For single-lead records.
defaults: [none, _self_]

stretch: 0.08
gain: 0.3
polarity: 0.5
noise: 0.05
both_polarities: true
