# @package _global_
defaults:
  - /common/data
  - _self_
  - override /preprocess: beats
  - override /augment: beats

data:
  _target_: ecgnet.data.MitBih
  name: mitbih
  kind: beat
  window_s: ${oc.select:encoding.suits.beat.window_s,0.71}
  classes: aami  # aami5, binary
  leads: MLII  # both, or a list of names
  records: null  # all but the paced ones
  split: ds1_ds2  # patient, within_patient
  unit: beat  # fragment
  peaks: annotated  # detected
  rr: wide  # context, basic, none
  reference: aligned  # difference, both, none
  max_per_class: null
  batch_size: 128
  sampling: sqrt
  epoch_size: 25600
  suits: {epochs: 3}

keep: last  # four validation patients are too few to choose an epoch by
