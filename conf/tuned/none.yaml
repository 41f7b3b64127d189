# @package _global_
# The plain defaults of each group, without the settings tuned for a data set, model and encoding.
