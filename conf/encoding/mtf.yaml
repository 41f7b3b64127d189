_target_: ecgnet.encodings.MarkovTransitionField
size: ${.suits.${.suits.kind}.size}  # pixels along each side; null is one for each sample
bins: 8  # the number of levels into which the signal is divided
colour: null  # null is one channel for each lead; repeat, or a colour map such as viridis, gives three
tile_s: null  # with data.window_s=null: draw a picture for every so many seconds, and lay them side by side
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 4, size: 96}
  beat: {window_s: 0.71, size: 32}
  twelve_leads: {size: 48}
