# Any other argument of Lightning's Trainer can be set too, without a leading +.
max_epochs: ${oc.select:model.suits.${data.name}.epochs,${oc.select:data.suits.epochs,10}}
precision: auto  # 32-true, bf16-mixed or 16-mixed; auto chooses by the device
accelerator: auto
devices: 1
gradient_clip_val: null
check_val_every_n_epoch: 1
deterministic: warn  # warn uses deterministic algorithms, and warns where there is none
log_every_n_steps: 10
