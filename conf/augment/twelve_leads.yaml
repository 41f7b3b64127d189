# No flips: a lead's sign is part of the diagnosis.
defaults: [none, _self_]

gain: 0.1
lead_gain: 0.1
lead_dropout: 0.1
