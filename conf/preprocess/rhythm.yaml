# For single-lead records. The steps run in this order, and null skips one.
max_gap_s: 0  # bridge gaps of NaN up to this many seconds with a line; a longer gap stops the run
notch_hz: null  # remove mains hum at this frequency, 50 or 60
fs: 150  # resample to this sampling rate, in hertz
median_s: null  # smooth with a running median of this many seconds
baseline: none  # subtract the slow drift, as estimated by median or morphological filters; or none
highpass_hz: 0.5  # filter out what is slower than this
lowpass_hz: 40  # filter out what is faster than this
wavelet: null  # denoise with this wavelet, such as db6
outlier_sd: null  # replace samples beyond this many standard deviations with a line
scale: robust  # robust (by the 98th percentile), zscore and minmax scale each lead alone; joint and millivolts keep their ratios; or none
clip: 8  # limit the scaled signal to this size
