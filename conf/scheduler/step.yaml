_target_: torch.optim.lr_scheduler.StepLR
interval: epoch  # advance the schedule after each step or each epoch
step_size: 10
gamma: 0.1  # multiplies the learning rate every step_size intervals
