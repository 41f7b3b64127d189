_target_: torch.optim.lr_scheduler.CosineAnnealingLR
interval: step  # advance the schedule after each step or each epoch
eta_min: 0  # the final learning rate
