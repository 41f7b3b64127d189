_target_: ecgnet.encodings.Spectrogram
frame_s: ${.suits.${.suits.kind}.frame_s}
hop_s: ${.suits.${.suits.kind}.hop_s}
kaiser_beta: 6
high_hz: ${.suits.${.suits.kind}.high_hz}
magnitude: log  # linear
size: null  # a row for each frequency and a column for each frame
colour: null
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 25, frame_s: 0.43, hop_s: 0.1, high_hz: 40}
  beat: {window_s: 0.9, frame_s: 0.2, hop_s: 0.022, high_hz: 80}
  twelve_leads: {frame_s: 0.16, hop_s: 0.04, high_hz: 40}
