"""The built-in ephemeris against JPL's DE421, every ten days from 1900 to 2050."""

from importlib.resources import files

import numpy as np

from missions import Table, astro
from missions.astro._planets import PLANETS


def main() -> None:
    kernel, rows = str(files("skyfield_data") / "data" / "de421.bsp"), []
    days = np.arange(0, 150 * 365, 10)
    for name in PLANETS:
        ours, jpl = (astro.planet_state(name, "1900-01-02", days, kernel=k) for k in (None, kernel))
        km, km_s = np.linalg.norm((ours - jpl).reshape(-1, 2, 3), axis=2).T
        rows.append((name, np.median(km), km.max(), 1e3 * np.median(km_s), 1e3 * km_s.max()))
    header = ("", "median (km)", "worst (km)", "median (m/s)", "worst (m/s)")
    print(Table(__doc__, header, rows, ("", ",.0f", ",.0f", ".3g", ".3g")))


if __name__ == "__main__":
    main()
