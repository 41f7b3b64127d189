_target_: torch.optim.lr_scheduler.OneCycleLR
interval: step  # advance the schedule after each step or each epoch
pct_start: 0.2  # the share of training in which the learning rate rises
