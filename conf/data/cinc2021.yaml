# @package _global_
# A folder of the PhysioNet challenge of 2020 or 2021, in data.root.
defaults:
  - /common/data
  - /common/twelve_leads
  - _self_
  - override /preprocess: twelve_leads
  - override /augment: twelve_leads
  - override /tuned: twelve_leads

data:
  _target_: ecgnet.datasets.Cinc2021
  name: cinc2021
  diagnoses: scored  # scored is the challenge's 26 classes; all adds every other code in the headers
  skip_unreadable: false  # leave out the records that cannot be read, and list them
  repair: true  # bridge gaps of up to 1 s, read a header that begins with a file's name, derive limb leads, and count each
  split: auto  # auto is five folds by record; all_test tests on everything
  classes: null  # a list of the classes to keep; null is all
  window_s: 5  # Half of these classes are rhythms, which take several beats to tell.
