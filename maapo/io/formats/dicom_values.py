"""From a grey DICOM frame's stored samples to its values: padding, rescaling, then inversion."""

from typing import Any

import numpy as np

from maapo._util.text import counted, one_line
from maapo.io.conversion import count_false, inverted, rescale, rescale_formula
from maapo.io.stored import Stored

_QUANTITATIVE = ("CT", "PT", "RTDOSE")  # modalities whose values must keep their units
_UNITS = {
    "HU": "in Hounsfield units",
    "HU_MOD": "in modified Hounsfield units (HU_MOD)",
    "OD": "optical densities, in thousandths (OD)",
    "Z_EFF": "effective atomic numbers (Z_EFF)",
    "ED": "electron densities, in 10²³ per ml (ED)",
    "EDW": "electron densities relative to water (EDW)",
    "MGML": "in mg/ml (MGML)",
    "PCT": "percentages (PCT)",
    "BQML": "in Bq/ml (BQML)",
    "GY": "in gray (GY)",
}
_UNSPECIFIED = ("", "US", "NONE", "NORMALIZED")


def for_frame(dataset: Any, index: int, group: str) -> Any:
    """Enhanced files keep a value per frame or for all frames; others in the dataset itself."""
    own = (dataset.get("PerFrameFunctionalGroupsSequence") or ())[index : index + 1]
    for holder in (*own, *(dataset.get("SharedFunctionalGroupsSequence") or ())):
        if holder.get(group):
            return holder.get(group)[0]
    return dataset


class Values:
    """The conversion of one file's frames. They all get one type, whatever their values."""

    def __init__(self, pydicom: Any, dataset: Any, count: int) -> None:
        self._pydicom, self._dataset = pydicom, dataset
        self._holders = [
            for_frame(dataset, index, "PixelValueTransformationSequence") for index in range(count)
        ]
        self._rescales = np.array([self._slope_and_intercept(each) for each in self._holders])
        self._rescaled = bool((self._rescales != (1, 0)).any())
        self._whole = not (self._rescales % 1).any()
        self._white_is_lowest = dataset.PhotometricInterpretation == "MONOCHROME1"

    def convert(self, stored: Stored, index: int) -> None:
        dataset = self._dataset
        stored.metadata["rescaled"] = True
        _leave_out_padding(stored, dataset)
        unit = self._holders[index].get("RescaleType")
        invert = self._white_is_lowest
        if tables := dataset.get("ModalityLUTSequence"):
            values = self._pydicom.pixels.apply_modality_lut(stored.samples, dataset)
            bits, unit = int(tables[0].LUTDescriptor[2]), tables[0].get("ModalityLUTType")
            stored.samples, stored.bits = inverted(values, bits) if invert else values, 0
            stored.notes.append("Values were mapped through the file's modality table.")
        elif self._rescaled:
            invert = invert and dataset.get("Modality") not in _QUANTITATIVE
            self._rescale(stored, index, invert)
        elif invert:
            stored.samples = inverted(stored.samples, stored.bits)
        if invert:
            stored.notes.append(
                "The file displays its lowest value as white (MONOCHROME1), so the values were "
                "then inverted within their range."
            )
            return
        if self._white_is_lowest:
            stored.notes.append(
                "The file displays its lowest value as white (MONOCHROME1). The values were not "
                "inverted, so that they keep their unit."
            )
        if meaning := self._meaning(unit):
            stored.notes.append(f"The values are {meaning}.")

    def _slope_and_intercept(self, holder: Any) -> tuple[float, float]:
        slope = holder.get("RescaleSlope") or self._dataset.get("DoseGridScaling") or 1
        return float(slope), float(holder.get("RescaleIntercept") or 0)

    def _rescale(self, stored: Stored, index: int, invert: bool) -> None:
        samples, (slope, intercept) = stored.samples, self._rescales[index].tolist()
        stored.notes.append(f"Values were rescaled: {rescale_formula(slope, intercept)}.")
        slopes, intercepts = self._rescales.T
        if invert:  # about the middle of the range that the file's frames can hold
            levels = 0 if samples.dtype.kind == "f" else 2**stored.bits
            ends = (0, levels - 1) if samples.dtype.kind == "u" else (-levels / 2, levels / 2 - 1)
            extremes = np.outer(ends, slopes) + intercepts
            pivot = extremes.min() + extremes.max() if levels else 2 * intercept
            slope, intercept = -slope, float(pivot) - intercept
        if not self._whole:
            reach = np.inf
        elif len(slopes) > 1:
            reach = (np.abs(slopes) * 2**stored.bits + np.abs(intercepts)).max()
        else:  # padding must not widen the type of one slice in a series
            kept = samples if stored.mask is None else samples[stored.mask]
            ends = (float(kept.min()), float(kept.max())) if kept.size else (0, 0)
            reach = max(abs(slope * end + intercept) for end in ends)
        stored.samples, stored.bits = rescale(samples, slope, intercept, reach), 0

    def _meaning(self, stated: Any) -> str:
        """A CT file that names no unit is in Hounsfield units."""
        dataset = self._dataset
        unit = str(stated or "").strip()
        if unit in _UNSPECIFIED:
            unit = str(dataset.get("Units") or dataset.get("DoseUnits") or unit).strip()
        if not unit and self._rescaled and dataset.get("Modality") == "CT":
            unit = "HU"
        if unit.upper() in _UNSPECIFIED:
            return ""
        return _UNITS.get(unit.upper(), f"in the unit “{one_line(unit)[:60]}”")


def _leave_out_padding(stored: Stored, dataset: Any) -> None:
    """Scanners pad the corners outside their field of view with a value, or a range of them."""
    samples = stored.samples
    stated = [dataset.get(f"PixelPadding{part}") for part in ("Value", "RangeLimit")]
    ends = [
        int.from_bytes(end, "little") if isinstance(end, bytes) else end
        for end in stated
        if end is not None
    ]
    if not ends or samples.dtype.kind == "f":
        return
    padding = np.array(ends).astype(samples.dtype)  # the tag's sign is often not the samples'
    stored.mask = (samples < padding.min()) | (samples > padding.max())
    if hidden := count_false(stored.mask):
        stored.notes.append(f"Left out {counted(hidden, 'pixel')} that the file marks as padding.")
