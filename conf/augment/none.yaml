crop_s: 0  # the window's position varies over this range
stretch: 0  # the rate varies by this share
gain: 0  # the amplitude's logarithm varies by this much
lead_gain: 0  # the same for each lead alone
lead_dropout: 0  # chance that a lead is set to zero
polarity: 0  # chance of a flip
noise: 0  # largest standard deviation
wander: 0  # largest amplitude
bursts: 0  # chance of a dropout
burst_s: 0.5
premature_beats: 0  # chance that some beats of a normal record come early, which makes it other but not AF
recorded_noise: 0  # largest standard deviation of noise from the Noise Stress Test Database
noise_root: null  # its folder; by default nstdb under $ECGNET_DATA, where it is downloaded
borrowed_noise: 0  # beats with a reference: spread of the weight of a normal beat's difference, added
irregular_rr: 0  # beats: chance of RR features from simulated AF, but for S and abnormal
simulated_rhythms: 0  # N, S and V beats: chance of a move into a simulated rhythm, where an N may become an S
passing_block: 0  # runs: chance that a stretch of beats gets another QRS, as in a bundle branch block that comes and goes
# The next six are for beats with a reference.
borrowed_v: 0  # chance that a V beat takes another one's shape
faint_v: 0  # largest share of the way that a V beat moves towards the median beat
borrowed_qrs: 0  # chance that an N or S beat moves towards another patient's QRS and T wave
beat_gain: 0  # largest change in a beat's size against the median beat
artefacts: 0  # largest size of a burst of electrode noise
lead_mix: 0  # two leads: largest turn of their axes, in right angles; the second also gets any sign. Runs: chance of a mix
mirror: 0  # pictures: chance of a flip in time
shift: 0  # pictures: largest move, as a share of the size
both_polarities: false  # average each prediction with the flipped signal's
