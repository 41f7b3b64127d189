# For runs of beats.
defaults: [none, _self_]

crop_s: 0.03
stretch: 0.15
gain: 0.3
polarity: 0.5
noise: 0.05
borrowed_noise: 0.5
simulated_rhythms: 0.3
lead_mix: 0.6
both_polarities: true
