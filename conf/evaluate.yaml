defaults:
  - train
  - _self_

run: null  # a run folder, a checkpoint, bundled or bundled_beats

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d_%H-%M-%S}_evaluation
  job:
    name: evaluate
  help:
    app_name: ecgnet evaluate
    template: |
      Score a run again, or on other data.

        run=RUN                  a run folder, a checkpoint, bundled or bundled_beats
        data=NAME                another data set
        data.KEY=VALUE           a change to the run's data settings, such as data.root
        trust=true               load the run's own classes
        trainer.accelerator=cpu  the device
        threads=N
        hydra.run.dir=DIR        where the results go
