_target_: ecgnet.encodings.Waveform
size: ${.suits.${.suits.kind}.size}  # height and width in pixels
colour: null  # null is one channel for each lead; repeat, or a colour map such as viridis, gives three
tile_s: null  # with data.window_s=null: draw a picture for every so many seconds, and lay them side by side
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 9, size: [32, 256]}
  beat: {window_s: 0.71, size: 32}
  twelve_leads: {size: [32, 128]}
