_target_: ecgnet.encodings.GramianAngularField
size: ${.suits.${.suits.kind}.size}  # null is unreduced
method: summation  # difference
colour: null
suits:
  kind: ${oc.select:data.suits.kind,${data.kind}}
  record: {window_s: 4, size: 96}
  beat: {window_s: 0.71, size: 32}
  twelve_leads: {size: 48}
