"""What the channels show of air, effort and oxygen, measured and not yet judged.

`trace` follows one channel and `baseline` says how deep it usually breathes. `air`, `effort` and
`oxygen` read the healthy channels at each moment. `falls` lists every fall in air with all that.
"""

# These meet the air itself.
AIR_SENSORS = ("flow", "thermistor", "volume")
