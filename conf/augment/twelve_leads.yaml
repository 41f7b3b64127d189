# No flips: a lead's sign is part of the diagnosis.
defaults: [none, _self_]

stretch: 0.1
gain: 0.1
lead_gain: 0.1
lead_dropout: 0.2
