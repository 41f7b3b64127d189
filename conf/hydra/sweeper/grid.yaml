_target_: hydra_plugins.ecgnet_sweeper.sweepers.GridSweeper
params: null  # swept keys with their values, as on the command line
check: true  # build every job before the first trains; set false if only the jobs' machines can read the data
max_batch_size: null  # the most jobs that the launcher gets at once
