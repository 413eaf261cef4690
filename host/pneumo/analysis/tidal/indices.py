"""The tidal-breathing indices of each breath (Seppä 2014, table 3.2)."""

import numpy as np
import pandas as pd

from pneumo.analysis.tidal import outline
from pneumo.analysis.tidal.curves import POINTS, Limb, Limbs, along, cut_limbs
from pneumo.analysis.tidal.expiration import after_peak, break_off_flow, relaxed_part
from pneumo.analysis.tidal.harmonics import harmonic_content
from pneumo.analysis.tidal.peaks import peak_share
from pneumo.arrays import Floats, as_signal, ratio
from pneumo.recording import Breaths

# {v} stands for the unit of the volume signal.
INDEX_UNITS = {
    "ti_s": "s",
    "te_s": "s",
    "ti_te": "",
    "ti_ttot": "",
    "vt": "{v}",
    "ve": "{v}",
    "vt_ti": "{v}/s",
    "ptif": "{v}/s",
    "ptef": "{v}/s",
    "tptif_ti": "",
    "tptef_te": "",
    "vptef_ve": "",
    "tef50": "{v}/s",
    "tef25": "{v}/s",
    "tef50_ptef": "",
    "tef25_ptef": "",
    "ptef_tptef": "{v}/s²",
    "ptif_ptef_vt": "1/s",
    "slope_s": "",
    "trs_s": "s",
    "extrapolated_volume": "{v}",
    "tef75": "{v}/s",
    "tif50": "{v}/s",
    "tef50_tif50": "",
    "dtr_te": "",
    "break_off_flow": "{v}/s",
    "appef20_deg": "°",
    "appef80_deg": "°",
    "ippef": "",
    "power_law_s": "",
    "harmonic_distortion": "",
    **{f"{limb}_{name}": "" for limb in ("insp", "exp") for name in outline.NAMES},
}


def tidal_indices(volume: Floats, rate_hz: float, breaths: Breaths) -> pd.DataFrame:
    """Return a row for each breath and a column for each of INDEX_UNITS. NaN is not known."""
    volume = as_signal(volume, "volume")
    return index_limbs(cut_limbs(volume, rate_hz, breaths), volume, rate_hz, breaths)


def index_limbs(limbs: Limbs, volume: Floats, rate_hz: float, breaths: Breaths) -> pd.DataFrame:
    """As `tidal_indices`, for breaths that have been cut already."""
    breath_in, out = limbs
    ti, te, vt, ve = breath_in.duration_s, out.duration_s, breath_in.moved, out.moved
    tptif_ti, vptif_vt, ptif = _peak_flow(breath_in)
    tptef_te, vptef_ve, ptef = _peak_flow(out)
    tef75, tef50, tef25 = out.flow_after(np.array([0.25, 0.5, 0.75])).T
    (tif50,) = breath_in.flow_after(np.array([0.5])).T
    columns = {
        "ti_s": ti,
        "te_s": te,
        "ti_te": ratio(ti, te),
        "ti_ttot": ratio(ti, ti + te),
        "vt": vt,
        "ve": ve,
        "vt_ti": ratio(vt, ti),
        "ptif": ptif,
        "ptef": ptef,
        "tptif_ti": tptif_ti,
        "tptef_te": tptef_te,
        "vptef_ve": vptef_ve,
        "tef50": tef50,
        "tef25": tef25,
        "tef50_ptef": ratio(tef50, ptef),
        "tef25_ptef": ratio(tef25, ptef),
        "ptef_tptef": ratio(ptef, tptef_te * te),
        "ptif_ptef_vt": ratio(ptif + ptef, vt),
        "tef75": tef75,
        "tif50": tif50,
        "tef50_tif50": ratio(tef50, tif50),
        "break_off_flow": break_off_flow(out, ptef),
        **after_peak(out, tptef_te, ptef),
        **relaxed_part(out, tptef_te, ptef),
        **harmonic_content(volume, rate_hz, breaths),
    }
    for limb, curve in ("insp", (breath_in, ptif, vptif_vt)), ("exp", (out, ptef, vptef_ve)):
        columns |= {f"{limb}_{name}": values for name, values in outline.outline(*curve).items()}
    return pd.DataFrame({name: columns[name] for name in INDEX_UNITS})


def _peak_flow(limb: Limb) -> tuple[Floats, Floats, Floats]:
    """Return when flow peaks, as shares of the limb's time and of its volume, and how high."""
    # Plain differences: the averaging over breaths removes noise without blurring the crest.
    steps = np.diff(limb.volume, axis=1)
    share = (0.5 + peak_share(steps) * (POINTS - 2)) / (POINTS - 1)
    at = share * (POINTS - 1)
    return share, ratio(along(limb.volume, at), limb.moved), along(limb.flow, at)
