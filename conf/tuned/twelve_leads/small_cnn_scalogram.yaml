# @package _global_
encoding: {size: [8, 96], high_hz: 25, time_bandwidth: 15}
