_target_: ecgnet.encodings.Scalogram
size: ${.suits.${.suits.kind}.size}  # rows of frequencies, and columns of time
wavelet: morse  # morse, morlet or mexican_hat
gamma: 3  # the symmetry of the Morse wavelet
time_bandwidth: 60  # the Morse wavelet's length; a lower value is sharper in time and coarser in frequency
low_hz: ${.suits.${.suits.kind}.low_hz}  # the lowest frequency
high_hz: 40  # the highest frequency, which is the top row
magnitude: log  # log, which is log(1 + magnitude / 0.01), or linear
colour: null  # null is one channel for each lead; repeat, or a colour map such as viridis, gives three
tile_s: null  # with data.window_s=null: draw a picture for every so many seconds, and lay them side by side
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 15, size: [32, 256], low_hz: 0.7}
  beat: {window_s: 0.71, size: 32, low_hz: 3}
  twelve_leads: {size: [16, 64], low_hz: 1.5}
