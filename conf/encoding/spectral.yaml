_target_: ecgnet.encodings.Spectral
frame_s: ${.suits.${.suits.kind}.frame_s}
hop_s: ${.suits.${.suits.kind}.hop_s}
kaiser_beta: 20
mean: auto  # from the training data
std: auto
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 30, frame_s: 0.47, hop_s: 0.117}
  beat: {window_s: 0.9, frame_s: 0.2, hop_s: 0.022}
  twelve_leads: {frame_s: 0.2, hop_s: 0.04}
