# For single beats.
defaults: [none, _self_]

crop_s: 0.03
stretch: 0.2
gain: 0.3
polarity: 0.5
noise: 0.4
wander: 0.3
borrowed_noise: 1
simulated_rhythms: 0.65
irregular_rr: ${oc.select:'augment.suits.${oc.select:data.classes,none}',0}
borrowed_v: 0.5
faint_v: 0.3
borrowed_qrs: 0.1
beat_gain: 0.3
artefacts: 1
lead_mix: 0.7
both_polarities: true
suits: {binary: 0.3}  # irregular_rr for data.classes=binary, since simulated rhythms need the classes N, S and V
