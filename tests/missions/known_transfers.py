"""Values to compare the continuous-thrust missions with."""

# Computed apart from this code, by collocation and by Pontryagin shooting: days, and the margin.
EARTH_MARS = {
    "sequential_escape_days": (32.8913, 0.001),
    "sequential_cruise_days": (170.499, 0.01),
    "sequential_capture_days": (19.1223, 0.001),
    "joint_total_days": (221.816, 0.01),
}
EARTH_MARS_FREE_DAYS = 214.962

# Final masses in kg: Tafazzol and Taheri's for Mars and Dionysus, pykep's for Venus.
FINAL_MASS = {"earth-mars-fuel": 603.935, "earth-venus": 1290.57, "earth-dionysus": 2718.33}
VENUS_BY_REVOLUTIONS = {2: 1036.32, 4: 1259.69, 5: 1006.55}
