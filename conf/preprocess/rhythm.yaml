max_gap_s: 0  # bridge runs of NaN up to this long
notch_hz: null
fs: 150
median_s: null
baseline: none  # median, morphological
highpass_hz: 0.5
lowpass_hz: 40
wavelet: null  # denoise with this wavelet, such as db6
outlier_sd: null
scale: robust  # zscore and minmax also scale each lead alone; joint and millivolts keep their ratios; none
clip: 8
