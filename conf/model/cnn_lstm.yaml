# @package _global_
defaults:
  - override /encoding: raw

model:
  _target_: ecgnet.models.CnnLstm
  widths: ${.suits.${.suits.kind}.widths}
  strides: 2
  kernel: null  # 9 on a sequence, 3×3 on an image
  hidden: 64
  bidirectional: true
  dropout: 0.1
  head: {pooling: mean_max, hidden: [], dropout: 0.2}
  suits:
    kind: ${oc.select:data.suits.kind,${data.kind}}
    twelve_leads: {widths: [48, 64, 96]}
    record: {widths: [16, 32, 48, 64, 64, 96]}
    beat: {widths: [16, 32, 32]}
