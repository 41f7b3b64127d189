# @package _global_
data: {window_s: 0.71}
encoding: {frame_s: 0.09, hop_s: 0.033, high_hz: 40}
