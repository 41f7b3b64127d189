# @package _global_
defaults:
  - override /encoding: raw

model:
  _target_: ecgnet.models.CnnLstm
  widths: ${.suits.${.suits.kind}.widths}  # channels of each convolution
  strides: 2  # one number, or one for each convolution
  kernel: null  # null is 9 on a sequence, and 3×3 on a picture
  hidden: 64  # the LSTM's width
  bidirectional: true
  dropout: 0.1
  head: {pooling: mean_max, hidden: [], dropout: 0.2}  # pooling is mean, max, mean_max, attention, flatten, last or ends; hidden lists the widths of further layers
  suits:
    kind: ${oc.select:data.suits.kind,${data.kind}}
    twelve_leads: {widths: [48, 64, 96]}
    record: {widths: [16, 32, 48, 64, 64, 96]}
    beat: {widths: [16, 32, 32]}
