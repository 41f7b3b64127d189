# @package _global_
# The rhythms of any WFDB folder whose annotations have notes such as (AFIB.
defaults: [/common/data, /common/wfdb, _self_]

data:
  _target_: ecgnet.datasets.WfdbRhythms
  name: wfdb_rhythm
  segment_s: 5
  window_s: ${.segment_s}
  classes: null  # all that fill a segment
  unmarked_rhythm: null  # such as sinus: the class of a record with no rhythm note, and of the time before the first
  leads: null  # the first ECG lead; or both, all, a name, or a list of names
  batch_size: 64
  sampling: sqrt
  suits: {epochs: 15}
