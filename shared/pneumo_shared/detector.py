"""The parameters and result rows of the board's signal path. docs/detector.md explains them.

Logs name the version that wrote them, so any change that alters a result needs a new version.
"""

DETECTOR_VERSION = 2

# Every row starts with the absolute index of the sample whose processing emitted it.
# `*_back` counts samples back from that index. A volume of 0 means not calibrated.
BREATH_FIELDS = ("index", "onset_back", "peak_back", "end_back", "amplitude", "volume_ml")
# The minute sums cover the last 60 s, of which `covered_s` had signal and contact.
TREND_FIELDS = ("index", "rate_dbpm", "minute_amplitude", "minute_volume_ml", "covered_s")
ALARM_FIELDS = ("index", "alarm")
POSTURE_FIELDS = ("index", "posture", "moving")

ALARMS = ("none", "apnea", "lead_off")
ALARM_NONE = 0
ALARM_APNEA = 1
ALARM_LEAD_OFF = 2

# Samples are first averaged into ticks, so that every rate shares one set of parameters.
RATES_HZ = (16, 32, 64)
TICK_HZ = 16

# A band is (shortest breath period it serves, moving average N, peak window j, the shorter
# average that amplitudes are read from), all in ticks.
BANDS = ((36, 16, 10, 12), (20, 8, 6, 2), (0, 3, 4, 1))
SLOW = 0
FAST = 2
# The period assumed in each band until one has been measured.
ASSUMED_PERIODS = (64, 28, 16)
PERIODS_KEPT = 5
PERIODS_TO_CHOOSE = 3
LONGEST_PERIOD = 20 * TICK_HZ
# No phase of a breath is longer, and a wave whose two phases both are is baseline wander.
LONGEST_PHASE = 11 * TICK_HZ
# Maxima that differ by less than this share of the rise are one flat top, in 128ths.
FLAT_TOP = 16
# An average of M ticks takes about (pi M / P)^2 / 6 from a wave of P ticks. That much is put back,
# but no more than the amplitude over this.
LEAST_LOSS_DIVISOR = 4
AMPLITUDE_LIMIT = (1 << 24) - 1

# The threshold. Shares are in 128ths: C of the median swing, and the floor of the usual depth.
SWINGS_KEPT = 7
MEDIAN_SHARE = 40
# With little ripple to keep out, C falls as low as this in the slow band.
CALM_SHARE = 24
# By band: a longer average lets less of the heart through, but also less of a breath.
FLOOR_SHARES = (14, 15, 17)
# More than the slow average lets through of a heartbeat, as a share of the ripple.
RIPPLE_SHARE = 48
LEAST_SWING = 3
# A wave that lasts far longer than the breaths before it must clear this many floors.
LONG_WAVE_FLOORS = 3
STEADY_BREATHS = 2
# Seconds without a breath before the floor gives way, with and without a usual depth.
RELAX_S = 120
RELAX_UNSURE_S = 20
RELAX_SHIFT = 3
# A stop this short may be a pause between slow breaths; a longer one shows the heart alone.
PAUSE_S = 10

# The survey, once a second: the slow swing over this many ticks, and the least of the ripples
# of this many seconds, which the firmware keeps in as many variables.
SURVEY_TICKS = 48
RIPPLE_SECONDS = 3
# The first ripples are measured partly on the flat line that stands for the time before the start.
BLIND_S = 2
# Noise is twice the mean second difference of this many ticks, each capped to keep sums small.
NOISE_TICKS = 32
NOISE_CAP = 1 << 22
# A slow rise and fall within this time end the fast band, which is then barred for a while.
SLOW_WAVE_S = 8
BARRED_S = 12
# It is also barred after a slow swing far above the usual depth, which may be a held breath.
HOLD_S = 8
# Seconds without a breath before each band gives way to the next slower one.
IDLE_S = (0, 60, 5)

# The canceller. Beats are timed in the MAX30001's unit of 1/128 s.
SHORTEST_BEAT = 28
LONGEST_BEAT = 320
# Polling makes a beat known up to this late. A single one may be later, held up by the flash.
POLLED_WITHIN = 24
LATEST_BEAT = 128
# By sample rate, how long after its report an R wave lies in the samples, which have a delay too.
R_AFTER_REPORT = (0, 16, -12)
# So many irregular intervals in a row, the last two alike, are a new heart rate.
BEATS_TO_CHANGE = 3
BEATS_AVERAGED = 8
# A beat that spans this many codes, or over this many usual ranges, is movement and is not learnt.
LARGEST_WAVE = 1 << 17
OUTLIER_RANGES = 3
# This share of the wave, in 128ths, may be left. All of it may be left until TRUSTED_BEATS are
# learnt, for DOUBT_TICKS after an irregular beat, and from OVERDUE 16ths of a period after a beat.
LEFT_SHARE = 64
TRUSTED_BEATS = 4
DOUBT_TICKS = 32
OVERDUE = 20
# The longest average, in ticks, that amplitudes are read from while the wave is being taken out.
CLEANED_AVERAGE = 4
# By band, the 128ths of what may be left that a breath must exceed.
HEART_SHARES = (56, 96, 128)

RATE_EXPIRES_S = 20
TREND_EVERY_S = 10
TREND_BINS = 6
# Sums stop here, so that six of them still make a small int.
BIN_LIMIT = (1 << 27) - 1
VOLUME_LIMIT_ML = 65535

# Posture, from one accelerometer frame a second.
POSTURE_LEAST_MG = 500
POSTURE_MARGIN_MG = 200
POSTURE_FRAMES = 3
MOVING_MG = 80
MOVING_FRAMES = 3
AXES = ("+x", "+y", "+z", "-x", "-y", "-z")
