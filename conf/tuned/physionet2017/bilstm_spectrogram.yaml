# @package _global_
data: {window_s: 27}
encoding: {frame_s: 0.2, hop_s: 0.08}
