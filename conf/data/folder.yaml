# @package _global_
# Your own files in data.root, with a table of labels.
defaults: [/common/data, _self_]

data:
  _target_: ecgnet.datasets.Folder
  name: folder
  labels: labels.csv  # the label table, in data.root or at any path; without it, the one table there, or else the folders' names
  columns:  # each a heading, or a number from 1; null goes by the headings
    record: null
    label: null  # or a list
    patient: null  # or none
    split: null  # or none
  patient_pattern: null  # a regular expression that finds the patient in a record's path, where no column does
  fs: null  # the sampling rate in hertz, for files that do not state it
  leads: null  # a name, a list, all, or the standard set of 12, 6, 4, 3, 2 or 1; null takes I, II or the best
  units: null  # mV, uV or V, for files that do not state theirs
  multi_label: auto  # true: a record has any number of labels; false: exactly one; auto decides from the labels
  skip_unreadable: false  # leave out the records that cannot be read, and list them
  repair: true  # derive missing limb leads from I and II, cut a calibration pulse, bridge short gaps, and count each
  rename: {}  # new names for labels, such as {N: normal, A: af}
  split: auto  # auto follows the table's split column, or else its patients, or else records; all_test tests on everything
  classes: null  # a list of the classes to keep; null is all
  unit: record  # record; or window, which scores each window as an example and drops what is left at a record's end
  balanced: false  # thin the validation and test splits to equally many examples of each class
  shortest_s: null  # train half the batches on crops from this many seconds up, and also score such crops
  overlap: 0  # the share of a window that the next one covers again, in scoring and prediction
  rr: none  # none; or summary, which gives the head 28 features of the rhythm's regularity and the beats' likeness
  suits: {epochs: 30}
