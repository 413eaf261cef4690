"""What the channels show of air, effort and oxygen, measured and not yet judged.

`trace` follows one channel and `baseline` says how deep it usually breathes. `air`, `effort` and
`oxygen` read the healthy channels at each moment. `falls` lists every fall in air with all that.
"""

# These meet the air itself.
AIR_SENSORS = ("flow", "thermistor", "volume")

# Every window, here and in `quality` and `events`, has one of these lengths in seconds: an adult's
# breath, two of them, the slowest breath, the two minutes from which scoring rules take their
# baseline, and the half hour in which one sleeps much the same.
BREATH_S = 4.5
TWO_BREATHS_S = 8.0
SLOWEST_BREATH_S = 15
NEAR_S = 120
WIDE_S = 1800
# With no proof of contact, silence for longer than this is a sensor and no apnea.
LONGEST_UNPROVED_S = 180

# Air has stopped below this share of the usual breath. Scoring rules say a tenth of the largest
# breaths, but an envelope also holds drift and what is left of the heart.
STOPPED = 0.2
# Above this share, breathing goes on as usual.
BREATHING = 0.7
