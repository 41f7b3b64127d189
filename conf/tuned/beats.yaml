# @package _global_
# Chooses the recipes in the folder of this name. They were tuned on runs of beats of SVDB.
