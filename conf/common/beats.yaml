# @package _global_
defaults: [data, _self_]

data:
  kind: beat
  unit: beat_run  # beat: one at a time, as in experiment=one_beat; fragment
  run_beats: 24
  window_s: ${oc.select:encoding.suits.beat.window_s,0.71}
  classes: aami  # aami5, binary
  leads: null  # runs take every ECG lead, and the other units the first; or both, a name, or a list of names
  peaks: annotated  # detected; mixed trains on both and tests on detected ones
  rr: onset  # wide, context, basic, none
  reference: aligned_both  # aligned, both, difference, none
  max_per_class: null
  batch_size: 32
  sampling: sqrt
  epoch_size: 12800
  suits: {epochs: 5, size: '${..unit}'}

keep: last  # a few validation patients are too few to choose an epoch by
