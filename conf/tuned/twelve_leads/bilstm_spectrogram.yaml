# @package _global_
encoding: {frame_s: 0.12, hop_s: 0.04, high_hz: 30}
