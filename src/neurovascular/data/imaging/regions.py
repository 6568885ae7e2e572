"""The series of an image: those of its voxels or vertices, or the means of its regions."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...support.files import PathLike
from ...support.notices import warn
from ...support.progress import log
from ...tables.names import Names
from ..sampled import MAX_NUMBERS, Reading, TimeSeries, file_and_part
from .acquisition import first_volume, slice_delays, with_contrast, with_volume_times
from .bids import sidecar
from .formats import imaging_format
from .image import Image, readable
from .nifti import Nifti
from .pairs import combined, pairs_of
from .surfaces import Cifti, Gifti

NOT_RAW = "If they are changes in % already, give --in-percent."


def open_run(file: Path, reading: Reading) -> Image:
    if (format := imaging_format(file)) == "GIFTI":
        return Gifti(file)
    with readable(file, format or "NIfTI") as nibabel:
        image = nibabel.load(file, mmap=False)
        is_cifti = isinstance(image, nibabel.Cifti2Image)
        return Cifti(file, image) if is_cifti else Nifti(file, image, reading)


def read_mean(file: Path, part: str, reading: Reading) -> TimeSeries:
    """The mean over a mask, over CIFTI's parcels or structures in `part`, or over the image."""
    parcels = Parcels.of(file, part, reading)
    if reading.mask is None and not part:
        log.info(f"{file}: without --mask, the mean is over the whole image.")
    series = replace(parcels, labels=np.ones(parcels.inside.sum(), np.int8)).read(file, reading)
    if not len(values := series.values[np.isfinite(series.values)]):
        raise InputError(f"{file} has no numbers in this region.")
    if series.is_raw and "signed" not in series.facts and np.percentile(values, 5) <= 0:
        raise InputError(f"{file}: its values are not above 0, as intensities are. {NOT_RAW}")
    return replace(series, names=["mean"], units={} if series.is_raw else {"mean": "%"})


def read_regions(file: Path, part: str, reading: Reading) -> TimeSeries:
    """The mean of each label of the atlas, interpolated to the mean time of all slices."""
    from scipy.interpolate import CubicSpline

    if reading.mask is not None:
        raise InputError("Give --mask for one region or --atlas for several, not both.")
    parcels = Parcels.of(file, part, reading, reading.atlas)
    series, index = parcels.read(file, reading), parcels.index()
    names = [*map(str, index["name" if "name" in index else "label"])]
    values, times = series.values.copy(), series.times
    if times is None:
        times = (reading.tr or series.interval or 1.0) * np.arange(len(values))
    for at in np.flatnonzero(delays := np.ravel(series.facts["delays"])):
        if (known := np.isfinite(values[:, at])).sum() > 1:
            acquired = times[known] + delays[at]
            curve = CubicSpline(acquired, values[known, at])
            values[known, at] = curve(times[known].clip(acquired[0], acquired[-1]))
    units = {} if series.is_raw else dict.fromkeys(names, "%")
    return replace(series, values=values, names=names, labels={"region": names}, units=units)


@dataclass(frozen=True, eq=False)
class Parcels:
    """What gets a series: each place `inside`, or each of the `labels` that those places have."""

    image: Image  # the first run
    inside: np.ndarray
    labels: np.ndarray | None = None
    names: dict[int, str] = field(default_factory=dict)  # of the labels

    @classmethod
    def of(cls, file: Path, part: str, reading: Reading, atlas: PathLike | None = None) -> Parcels:
        image, given = open_run(file, reading), atlas or reading.mask
        inside = _named_places(image, part) if part else np.ones(image.size, bool)
        if given is None:
            return cls(image, inside)
        path, chosen = file_and_part(given)
        values, names = image.labels(path)
        is_whole = np.allclose(values, values.round(), rtol=0, atol=1e-3)
        if atlas and not is_whole:
            raise InputError(
                f"{path} has values that are not whole numbers, so it is no atlas. Resample an "
                "atlas by the nearest neighbour."
            )
        values = values.round() if is_whole and (atlas or chosen) else values
        inside &= np.isin(values, _chosen_labels(chosen, names, given)) if chosen else values != 0
        if not inside.any():
            raise InputError(f"{given} has no {image.place} in it.")
        if not (atlas or chosen) and (levels := len(np.unique(values[inside]))) > 1:
            warn(
                f"{path} has {levels} values other than 0, and all of them count alike. For one "
                "label of an atlas write FILE:LABEL; a map of probabilities needs a threshold."
            )
        return cls(image, inside, values[inside].astype(np.int64) if atlas else None, names)

    def index(self) -> pd.DataFrame:
        """A row for each series: where its place is, or a region's label and size."""
        if self.labels is None:
            return self.image.places(self.inside)
        labels, sizes = np.unique(self.labels, return_counts=True)
        names = {"name": [self.names.get(at, str(at)) for at in labels]} if self.names else {}
        return pd.DataFrame({**names, "label": labels, "voxels": sizes})

    def read(self, file: Path, reading: Reading, numbers_before: int = 0) -> TimeSeries:
        """One run as [sample, series], at the mean time of its slices.

        `facts['delays']` has how much later than that each series was acquired, in s.
        """
        image = self.image if file == self.image.file else open_run(file, reading)
        if image.format != self.image.format or not image.has_grid_of(self.image):
            raise InputError(f"{file} is on another grid than {self.image.file}. Resample it.")
        stated, pairs = sidecar(file, strict=True), pairs_of(file, reading.pairs)
        series = with_volume_times(with_contrast(image, stated, reading), image, stated)
        values, means, used = self._values(image, numbers_before)
        if getattr(image, "is_plane", False) and series.is_raw:
            _refuse_volume(file, values)
        if reading.start is not None:
            log.info(f"{file}: with --start, all of its first volume is at {reading.start:g} s.")
            begins = 0.0 if series.times is None else series.times[0]
            origin, delays = 0.0, np.array([reading.start - begins])
        else:
            steps = [series.interval or np.inf] if series.times is None else np.diff(series.times)
            origin, delay = first_volume(image, stated, tr := reading.tr or max(steps))
            # All of ASL's slices show the blood of one labelling.
            slices = 0.0 if pairs.kind == "asl" else slice_delays(image, stated, tr)
            delays = delay + np.ravel(
                means(slices[self.inside]) if isinstance(slices, np.ndarray) else slices
            )
        start = origin + round(float(np.nanmean(delays)), 6)
        facts = {"voxels": used, "place": image.place, "origin": origin}
        facts |= {"volume_times": series.times, "delays": np.nan_to_num(origin + delays - start)}
        series = replace(
            series,
            values=values,
            names=[*map(str, range(values.shape[1]))],
            times=None if series.times is None else start + series.times,
            start=start,
            facts={**series.facts, **facts},
        )
        return combined(series, pairs, stated)

    def _values(self, image: Image, numbers_before: int) -> tuple[np.ndarray, Any, int]:
        """[volume, series], the function from places to series, and the number of places used."""
        count = int(self.inside.sum() if self.labels is None else len(np.unique(self.labels)))
        if numbers_before + image.volumes * count > MAX_NUMBERS:
            raise InputError(
                f"With {image.file}, the {count:,} series have more than {MAX_NUMBERS:,} values. "
                "Map a part of the brain at a time, with --mask."
            )
        values = np.empty((image.volumes, count), np.float32 if self.labels is None else float)
        done, usable, means = 0, np.zeros(0, bool), np.asarray
        for block in image.blocks(self.inside):
            # Every volume's mean is over the same voxels, or it would jump where one drops out.
            if self.labels is not None and not usable.any():
                usable = np.isfinite(block).any(axis=0)
                means = _region_means(self.labels, usable)
            with np.errstate(over="ignore"):
                values[done : done + len(block)] = means(block)
            done += len(block)
        if lacking := int((~usable).sum()):
            log.info(
                f"{image.file}: left out {lacking} of its {image.place} values, which are NaN."
            )
        return values, means, int(self.inside.sum()) - lacking

    def image_of(self, values: np.ndarray, name: str, outside: float = np.nan) -> Any:
        """An image in the format of the runs, with a value for each series."""
        if self.labels is not None:
            values = values[np.unique(self.labels, return_inverse=True)[1]]
        filled = np.full(self.image.size, outside, values.dtype)
        filled[self.inside] = values
        return self.image.with_values(filled, name)


def _region_means(labels: np.ndarray, usable: np.ndarray) -> Any:
    """The function that averages the last axis over each label's usable places."""
    from scipy.sparse import csr_array

    if labels.min() == labels.max() and usable.any():  # spares a large matrix
        return lambda values: values[..., usable].mean(axis=-1, keepdims=True)
    known, owners = np.unique(labels, return_inverse=True)
    at, sizes = np.flatnonzero(usable), np.bincount(owners[usable], minlength=len(known))
    members = csr_array((np.ones(len(at)), (owners[at], at)), (len(known), len(labels)))
    return lambda values: (members @ values.T).T / np.where(sizes, sizes, np.nan)


def _named_places(image: Image, part: str) -> np.ndarray:
    if image.names is None:
        raise InputError(f"{image.file}:{part}: choose a part of this image with --mask.")
    known = Names(
        "parcel" if image.place == "parcel" else "structure", np.unique(image.names).tolist()
    )
    words = [part] if known.get(part) else part.split(",")
    return np.isin(image.names, [known.match(word.strip(), str(image.file)) for word in words])


def _chosen_labels(part: str, names: dict[int, str], given: PathLike) -> list[float]:
    """Numbers, or the names that a CIFTI or GIFTI atlas gives them."""
    try:
        return [float(word) for word in part.split(",")]
    except ValueError:
        if not names:
            raise InputError(f"{given}: after the colon, give the numbers of labels.") from None
    known = Names("label", names.values())
    wanted = {known.match(word.strip(), str(given)) for word in part.split(",")}
    return [label for label, name in names.items() if name in wanted]


def _refuse_volume(file: Path, values: np.ndarray) -> None:
    """The frames of a movie are about equally bright, and the slices of a head are not."""
    low, high = np.percentile(np.nansum(values, axis=1), [5, 95])
    if 0 <= low < high / 3:
        raise InputError(
            f"{file} has three axes, and looks like a single volume rather than a plane over "
            "time. Join the volumes of a run into one NIfTI image, as fslmerge -t does."
        )
