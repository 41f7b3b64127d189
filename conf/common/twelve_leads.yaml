# @package _global_
# What suits clinical twelve-lead ECGs of about 10 s. A config that uses it also chooses preprocess and augment.
data:
  leads: all  # a name, a list, all, or the standard set of 12, 6, 4, 3, 2 or 1
  window_s: 4
  overlap: 0.5  # the share of a window that the next one covers again, in scoring and prediction
  suits: {epochs: 45, kind: twelve_leads}

keep: last
trainer: {check_val_every_n_epoch: 5}
