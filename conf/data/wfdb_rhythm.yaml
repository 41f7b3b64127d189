# @package _global_
# The rhythms of any WFDB folder whose annotations have notes such as (AFIB.
defaults: [/common/data, /common/wfdb, _self_]

data:
  _target_: ecgnet.datasets.WfdbRhythms
  name: wfdb_rhythm
  segment_s: 5  # seconds in each example, which lies inside one rhythm
  window_s: ${.segment_s}
  classes: null  # the rhythms to keep; null is all that last a whole segment
  unmarked_rhythm: null  # such as sinus: the class of a record with no rhythm note, and of the time before the first
  leads: null  # a name, a list, both or all; null is the first ECG lead
  batch_size: 64
  sampling: sqrt
  suits: {epochs: 15}
