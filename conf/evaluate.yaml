# What ecgnet evaluate adds to the settings of training.
defaults:
  - train
  - _self_
  - override hydra/sweeper: basic

run: null  # a run folder, a sweep's folder, a checkpoint, bundled or bundled_beats
noise_db: null  # add recorded electrode noise to the raw signals, at this signal-to-noise ratio in decibels

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_evaluation
  job:
    name: evaluate
  help:
    app_name: ecgnet evaluate
    template: |
      Score a run or every run of a sweep: again, on other data, or under noise.

        run=RUN                  a run folder, a sweep's folder, a checkpoint, bundled or bundled_beats
        data=NAME                another data set
        data.KEY=VALUE           a change to the run's data settings, such as data.root
        noise_db=DB              add recorded noise at this signal-to-noise ratio, such as 6
        augment.noise_root=DIR   where that noise lies, if not in the data folder
        trust=true               load the run's own classes
        trainer.accelerator=cpu  the device
        threads=N
        hydra.run.dir=DIR        where the results go; repeat it to continue a sweep's evaluation
