_target_: ecgnet.encodings.Spectrogram
frame_s: ${.suits.${.suits.kind}.frame_s}  # seconds in each frame of the Fourier transform
hop_s: ${.suits.${.suits.kind}.hop_s}  # seconds from one frame to the next
kaiser_beta: 6  # the shape of each frame's Kaiser window
high_hz: ${.suits.${.suits.kind}.high_hz}  # the highest frequency, which is the top row
magnitude: log  # log, which is log(1 + magnitude / 0.01), or linear
size: null  # null is a row for each frequency and a column for each frame
colour: null  # null is one channel for each lead; repeat, or a colour map such as viridis, gives three
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 25, frame_s: 0.43, hop_s: 0.1, high_hz: 40}
  beat: {window_s: 0.9, frame_s: 0.2, hop_s: 0.022, high_hz: 80}
  twelve_leads: {frame_s: 0.16, hop_s: 0.04, high_hz: 40}
