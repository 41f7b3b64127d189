# A later group may change an earlier one's choice: the data picks its preprocessing, the model its encoding.
defaults:
  - _self_
  - common/sweeper
  - preprocess: rhythm
  - augment: rhythm
  - encoding: raw
  - optimizer: auto
  - scheduler: one_cycle
  - trainer: default
  - callbacks: none
  - logger: tensorboard
  - tuned: none
  - data: synthetic
  - model: resnet1d
  - optional tuned/models: ${tuned}/${model}  # the model's recipe, which holds under every encoding
  - optional tuned@_global_: ${tuned}/${model}_${encoding}  # the window and the encoding's settings that suit it
  - experiment: null
  - sweep: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

seed: 0
threads: null  # all cores, shared out among parallel jobs
compile: false
patience: null  # stop after this many epochs with no better validation score
keep: best  # or last: the epoch that is tested; with patience it is always the best
test: true  # false trains and validates only; evaluate can test the run later
calibrate: false  # fit a temperature on the validation part
class_offsets: {}  # such as {af: 1}: added to the logits in scoring and prediction, so a class is called more readily
logit_adjustment: 0  # 0 to 1: adds this times the log of how much rarer a class is than the commonest to its offset
other_models: {}  # by name, each with its _target_: trained beside `model`, as an ensemble
init: null  # a run to fine-tune, or bundled
freeze: false  # with init: train the head alone
trust: false  # load that run's own classes, if it has any

context:  # the BiLSTM over a run of beats
  features: 48  # that the model gives for each beat
  width: 48
  dropout: 0.1

loss:  # loss._target_ names a module of your own
  class_weights: none  # sqrt, balanced, or a list; with several labels, these weigh each class's positive cases
  asymmetric: false  # with several labels: the asymmetric loss, and not binary cross-entropy
  focal_gamma: 0
  label_smoothing: 0.05
  l1: 0

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_${hydra.runtime.choices.data}_${hydra.runtime.choices.model}
  sweep:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_sweep
    subdir: ${job_name:${hydra.overrides.task}}
  output_subdir: null
  job:
    name: train
  callbacks:
    guard:
      _target_: ecgnet.cli.sweep.Guard
