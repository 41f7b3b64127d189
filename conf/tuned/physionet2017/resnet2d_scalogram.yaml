# @package _global_
data: {window_s: 27}
encoding: {size: [8, 512], low_hz: 3, high_hz: 25, time_bandwidth: 15}  # a short wavelet, which keeps the beats sharp
