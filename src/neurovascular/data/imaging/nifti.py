"""NIfTI runs, read by nibabel a few volumes at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...support.progress import ProgressBar, log
from ..sampled import Reading
from .image import CHUNK, MAX_PLACES, Image, readable

# nifti1.h's codes in xyzt_units. nibabel's get_xyzt_units fails on the spare bits.
_SPACE, _MM_IN = 0x07, {1: 1e3, 2: 1.0, 3: 1e-3}
_TIME, _SECONDS_IN = 0x38, {0: 1.0, 8: 1.0, 16: 1e-3, 24: 1e-6}
_SIGNALS = (0, 1001, 2001)  # intent codes: none, estimate and time series
_SAME_PLACE = 0.1  # of a voxel


def _checked(file: Path, image: Any) -> Any:
    if "xyzt_units" not in getattr(image, "header", ()) or image.get_data_dtype().kind not in "fiu":
        raise InputError(
            f"{file} is not a NIfTI volume of real numbers. Save it as one; of complex data, the "
            "magnitude."
        )
    return image


def _in_mm(image: Any) -> np.ndarray:
    """The affine, from a voxel's indices to its place in mm."""
    return _MM_IN.get(int(image.header["xyzt_units"]) & _SPACE, 1.0) * image.affine[:3]


class Nifti(Image):
    """A NIfTI run, whose voxels are numbered in the file's (Fortran) order."""

    format, place, map_suffix = "NIfTI", "voxel", ".nii.gz"

    def __init__(self, file: Path, image: Any, reading: Reading) -> None:
        self.image, header = _checked(file, image), image.header
        # AFNI may keep the volumes on the fifth axis.
        self.grid, later = image.shape[:3], [length for length in image.shape[3:] if length > 1]
        self.is_plane = not later and image.ndim > 2 and bool(reading.tr or "time" in reading.axes)
        if self.is_plane:
            self.grid, later = (*image.shape[:2], 1), [image.shape[2]]
            log.info(f"{file}: taken as one plane (x, y, time), with {later[0]} frames.")
        if len(later) != 1:
            raise InputError(
                f"{file} has the shape {image.shape}; a NIfTI run is (x, y, z, time). Join single "
                "volumes first, as fslmerge -t does. For one plane as (x, y, time), give --tr."
            )
        super().__init__(file, later[0], math.prod(self.grid))
        if header["intent_code"] not in _SIGNALS:
            raise InputError(
                f"{file} has NIfTI's intent_code {header['intent_code']}, so it holds statistics, "
                "labels or vectors. Give the run itself."
            )
        unit, step = int(header["xyzt_units"]) & _TIME, float(f"{header['pixdim'][4]:.7g}")
        if unit not in _SECONDS_IN and not reading.tr:
            raise InputError(
                f"{file}: by NIfTI's xyzt_units, its fourth axis is a spectrum. If it is time all "
                "the same, give the interval with --tr."
            )
        self._seconds = _SECONDS_IN.get(unit, 0.0)
        if step > 0 and (unit or step != 1) and not self.is_plane:
            self.tr = round(step * self._seconds, 9) or None
        self.start = float(f"{np.nan_to_num(header['toffset']) * self._seconds:.7g}")

    def blocks(self, inside: np.ndarray) -> Iterator[np.ndarray]:
        stored, step = self.image.dataobj, max(CHUNK // self.size, 1)
        layout = ((self.size, self.volumes), stored.dtype, stored.offset, 1.0, 0.0)
        # One stream for all blocks: a compressed file would be unpacked from its start for each.
        with (
            readable(self.file, self.format) as nibabel,
            nibabel.openers.ImageOpener(stored.file_like) as stream,
        ):
            proxy = nibabel.arrayproxy.ArrayProxy(stream.fobj, layout, mmap=False)
            for first in ProgressBar(self.file.name, range(0, self.volumes, step)):
                block = proxy[:, first : first + step].T[:, inside]
                yield block.astype(float) * float(stored.slope) + float(stored.inter)
            stream.read(1 << 20)  # gzip tests its checksum only at the end

    def labels(self, file: Path) -> tuple[np.ndarray, dict[int, str]]:
        with readable(file, self.format) as nibabel:
            mask = _checked(file, nibabel.load(file, mmap=False))
            if math.prod(mask.shape[3:]) > 1 or math.prod(mask.shape) > MAX_PLACES:
                raise InputError(f"{file} has the shape {mask.shape}; a mask is a single volume.")
            if (shape := (*mask.shape, 1, 1)[:3]) != self.grid or not self._lies_as(mask):
                how = f"{shape} voxels against {self.grid}"
                how = "their affines place the voxels differently" if shape == self.grid else how
                raise InputError(
                    f"{file} is on another grid than {self.file}: {how}. If both are in one "
                    "space, resample the mask, as nilearn.image.resample_to_img does."
                )
            values = np.nan_to_num(np.asarray(mask.dataobj)).ravel("F")
        # Whole numbers that were saved with a scl_slope come back up to half a step away.
        step = abs(mask.dataobj.slope) if mask.get_data_dtype().kind in "iu" else 1
        if step < 1:
            values = np.where(abs(values - values.round()) < 0.501 * step, values.round(), values)
        return values, {}

    def _lies_as(self, other: Any) -> bool:
        """Programs often lose the unit of space, so the same numbers in any unit count too."""
        corners = np.array([*itertools.product(*((0, length) for length in self.grid), [1])]).T
        pairs = (_in_mm(self.image), _in_mm(other)), (self.image.affine[:3], other.affine[:3])
        return any(
            abs((own - its) @ corners).max()
            <= _SAME_PLACE * np.linalg.norm(own[:, :3], axis=0).min()
            for own, its in pairs
        )

    def has_grid_of(self, other: Nifti) -> bool:
        return self.grid == other.grid and self._lies_as(other.image)

    def places(self, inside: np.ndarray) -> pd.DataFrame:
        voxels, affine = np.argwhere(inside.reshape(self.grid[::-1]))[:, ::-1], _in_mm(self.image)
        places = (voxels @ affine[:, :3].T + affine[:, 3]).round(4)
        return pd.DataFrame(voxels, columns=[*"ijk"]).join(pd.DataFrame(places, columns=[*"xyz"]))

    def with_values(self, values: np.ndarray, name: str) -> Any:
        import nibabel

        kind = nibabel.Nifti1Image if max(self.grid) < 2**15 else nibabel.Nifti2Image
        image = kind(values.reshape(self.grid, order="F"), self.image.affine)
        header = self.image.header
        image.set_qform(*header.get_qform(coded=True))
        if header["sform_code"]:
            image.set_sform(*header.get_sform(coded=True))
        unit = int(header["xyzt_units"]) & _SPACE
        image.header["xyzt_units"] = unit if unit in _MM_IN else 0
        return image

    def slice_times(self, stated: Mapping[str, Any]) -> np.ndarray | None:
        header, direction = self.image.header, str(stated.get("SliceEncodingDirection", "")).strip()
        axis = header.get_dim_info()[2]
        if "SliceTiming" in stated:
            axis = {"i": 0, "j": 1, "k": 2}.get(direction[:1], 2 if axis is None else axis)
            times = np.array(stated["SliceTiming"], float)[:: -1 if "-" in direction else 1]
        elif axis is not None and 0 < header["slice_code"] < 7 and header["slice_duration"] > 0:
            times = np.nan_to_num(np.array(header.get_slice_times(), float)) * self._seconds
        else:
            return None
        if len(times) != self.grid[axis]:
            return None
        along = times.round(6).reshape([-1 if at == axis else 1 for at in range(3)])
        return np.broadcast_to(along, self.grid).ravel("F")
