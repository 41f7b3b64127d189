# @package _global_
defaults:
  - override /encoding: raw

model:
  _target_: ecgnet.models.ResNet1d
  widths: ${.suits.${model.suits.size}.widths}  # channels of each residual block
  strides: 2  # one number, or one for each block
  kernel: ${oc.select:model.suits.${model.suits.size}.kernel,7}
  stem_kernel: ${.suits.${model.suits.size}.stem_kernel}  # the kernel of the first convolution
  stem_stride: ${.suits.${model.suits.size}.stem_stride}  # the stride of the first convolution
  dropout: ${oc.select:model.suits.${model.suits.size}.dropout,0}
  recurrent: 0  # width of a BiLSTM after the blocks; 0 is none
  head:
    pooling: ${..suits.${model.suits.size}.pooling}  # mean, max, mean_max, attention, flatten, last or ends
    hidden: ${..suits.${model.suits.size}.hidden}  # widths of the layers between the pooling and the output
    dropout: 0.2
  suits:
    size: ${oc.select:data.suits.size,${oc.select:data.suits.kind,${data.kind}}}
    record: {widths: [32, 48, 64, 96, 96, 128], stem_kernel: 15, stem_stride: 4, pooling: mean_max, hidden: []}
    twelve_leads: {widths: [96, 96], kernel: 5, stem_kernel: 7, stem_stride: 2, dropout: 0.2, pooling: mean, hidden: []}
    beat: {widths: [16, 32, 32], stem_kernel: 7, stem_stride: 2, pooling: mean_max, hidden: [32]}
    fragment: ${.beat}
    beat_run: {widths: [16, 32], stem_kernel: 11, stem_stride: 4, pooling: flatten, hidden: []}
