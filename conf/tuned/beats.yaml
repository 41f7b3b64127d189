# @package _global_
# Chooses the recipes in the folders of this name. They were tuned on runs of beats of SVDB.
