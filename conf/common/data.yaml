# @package data
kind: record
root: null  # by default under $ECGNET_DATA, or else in the user's cache folder
mirror: null  # a folder URL to download from instead
cache_dir: null
fold: 0
inner_fold: null  # 0 to 3: validate on that quarter of the patients outside the test split
train_fraction: 1  # train on this share of the training patients
train_fraction_seed: 0  # which draws that share
window_s: ${oc.select:encoding.suits.${data.kind}.window_s,null}  # null is the whole example
batch_size: 32
sampling: natural  # sqrt, balanced
epoch_size: null  # examples drawn an epoch; null is as many as there are
train_on_val: false  # for a final model, once the settings are chosen; there is then no validation
shuffle_labels: false
workers: 0
