_target_: ecgnet.encodings.GramianAngularField
size: ${.suits.${.suits.kind}.size}  # null is unreduced
method: summation  # difference
colour: null
tile_s: null  # with data.window_s=null: a picture for every so many seconds of the record, side by side
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 4, size: 96}
  beat: {window_s: 0.71, size: 32}
  twelve_leads: {size: 48}
