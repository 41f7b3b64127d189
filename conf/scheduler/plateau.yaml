_target_: torch.optim.lr_scheduler.ReduceLROnPlateau
mode: max  # max follows the validation score, and min the validation loss
factor: 0.3  # multiplies the learning rate at a plateau
patience: 3
