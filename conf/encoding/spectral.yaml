_target_: ecgnet.encodings.Spectral
frame_s: ${.suits.${.suits.kind}.frame_s}  # seconds in each frame of the Fourier transform
hop_s: ${.suits.${.suits.kind}.hop_s}  # seconds from one frame to the next
kaiser_beta: 20  # the shape of each frame's Kaiser window
mean: auto  # subtracted from the two series; auto measures it on the training data
std: auto  # divides the two series; auto measures it on the training data
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 30, frame_s: 0.47, hop_s: 0.117}
  beat: {window_s: 0.9, frame_s: 0.2, hop_s: 0.022}
  twelve_leads: {frame_s: 0.2, hop_s: 0.04}
