_target_: ecgnet.encodings.Scalogram
size: ${.suits.${.suits.kind}.size}  # frequencies, time steps
wavelet: morse  # morlet, mexican_hat
gamma: 3
time_bandwidth: 60
low_hz: ${.suits.${.suits.kind}.low_hz}
high_hz: 40
magnitude: log  # linear
colour: null
tile_s: null  # with data.window_s=null: a picture for every so many seconds of the record, side by side
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 15, size: [32, 256], low_hz: 0.7}
  beat: {window_s: 0.71, size: 32, low_hz: 3}
  twelve_leads: {size: [16, 64], low_hz: 1.5}
