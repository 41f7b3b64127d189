_target_: ecgnet.encodings.PhaseSpace
size: ${.suits.${data.kind}.size}
delay_s: 0.02  # or auto
dimension: 2  # or auto
plane: delay  # derivative
style: line  # density
colour: null
tile_s: null  # with data.window_s=null: a picture for every so many seconds of the record, side by side
suits:
  record: {window_s: 4, size: 64}
  beat: {window_s: 0.71, size: 32}
