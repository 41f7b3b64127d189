# @package data
# The settings that every data set has.
kind: record  # chooses the sizes under suits of the model and the encoding
root: null  # the data's folder; null looks under $ECGNET_DATA, or else in the user's cache folder
mirror: null  # the URL of a folder to download from in place of PhysioNet; also $ECGNET_MIRROR
cache_dir: null  # where preprocessed signals are kept; null is $ECGNET_CACHE, or else the user's cache folder
fold: 0  # 0 to 4: which fifth of the data is the test split
inner_fold: null  # 0 to 3: validate on that quarter of the patients outside the test split
train_fraction: 1  # train on this share of the training patients; a larger share holds every smaller one
train_fraction_seed: 0  # the seed that draws those patients
window_s: ${oc.select:encoding.suits.${data.kind}.window_s,null}  # seconds that the model reads at once; null is the whole example
batch_size: 32
sampling: natural  # how training draws the classes: natural, as they occur; sqrt, by the square root of their counts; balanced, equally
epoch_size: null  # examples drawn in each epoch; null is as many as there are
train_on_val: false  # train on the validation split too, for a final model; the run then has no validation score
shuffle_labels: false  # a control, which should score at chance; augmentations that depend on the labels are then off
workers: 0  # processes that load batches
