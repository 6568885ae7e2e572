"""The authors' files: where they come from, where they are kept, and whether they are intact.

`fetch` is the only code in the package that downloads anything.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from ...errors import InputError, unknown_name
from ...support.checks import first, listed
from ...support.files import atomic_file, cache_dir
from ...support.progress import log

if TYPE_CHECKING:
    import pandas as pd

HOST = "https://raw.githubusercontent.com"
TIMEOUT = 30  # s of silence from the server
ATTEMPTS = 2


class MissingDataError(InputError):
    """A published file is absent or is not the pinned version."""


class Source(NamedTuple):
    repository: str
    commit: str
    licence: str
    credit: str
    folder: str = ""  # in the repository, above the paths of registry.txt


SOURCES = {
    "sten2023": Source(
        "Podde1/A-quantitative-model-for-human-neurovascular-coupling"
        "-with-translated-mechanisms-from-animals",
        "87455dde04c837b007d534707889ca69baf560b8",
        "none stated",
        "Drew et al. 2011, Uhlirova et al. 2016, Desjardins et al. 2019, Shmuel et al. 2006 and "
        "Huber et al. 2014, digitised by Sten et al. 2023",
    ),
    "sundqvist2024": Source(
        "Podde1/MetaAnalysisNVCInhibitoryNeurons",
        "a34868e0e744170829d3dcec240074e981068649",
        "none stated",
        "Vazquez et al. 2018, Moon et al. 2021 and Lee et al. 2020, digitised by Sundqvist et al.",
    ),
    "aydin2020": Source(
        "alike-aydin/Iliski",
        "010fe502183eab225efb373b14e738e4da7013c3",
        "CC BY 4.0",
        "Aydin et al. 2020; the example data of Iliski",
        "ExampleData",
    ),
    "haxby2001": Source(
        "PyMVPA/PyMVPA",
        "20f0335f98bbb59a0e11bc0b7a469edf8681a9a1",
        "CC BY-SA 3.0",
        "Haxby et al. 2001; the example data of PyMVPA",
    ),
    "nitime": Source(
        "nipy/nitime",
        "7f117d6171e00755130fd2772e298477498eca87",
        "BSD 3-clause",
        "the example data of nitime",
    ),
    "snirf_samples": Source(
        "fNIRS/snirf-samples",
        "e584d530a0903da250953df8a96affff547f039d",
        "public domain",
        "the sample files of the SNIRF format",
    ),
    "rshrf": Source(
        "compneuro-da/rsHRF",
        "85618cbc9449cf7456e1f6416ae55b3e27d5ff1e",
        "BSD 3-clause",
        "the example data of rsHRF",
    ),
    "lee2025": Source(
        "gremaud/NVU-GSA",
        "3f4d5633c1859c9b4be304cb3fcefca0ac495bbc",
        "none stated",
        "a modelling group's copy of data from the Berwick and Howarth laboratories; we infer from "
        "the file names and effects that they are those of Lee et al., "
        "doi:10.1101/2022.05.24.493260",
    ),
    "psilocybin2025": Source(
        "sn-lab/Psilocybin_NVC_Manuscript",
        "4d9f2a32a077501badf6b77aad8fdae9237ad6de",
        "none stated",
        "the data of the preprint doi:10.1101/2025.07.25.666803",
    ),
    "hamada2024": Source(
        "Taiyou/OptofMRI_5HT",
        "1fd66291f5e08c1be48c6fec290b6bff1dde80b1",
        "none stated",
        "Hamada et al. 2024, doi:10.1038/s41467-024-48489-6",
    ),
    "dresbach2023": Source(
        "sdres/eventRelatedVASO",
        "3ca104dd705373831080f0f41e13dec0ec33837b",
        "MIT",
        "Dresbach et al. 2023, doi:10.1101/2023.03.15.532735; from a backup folder, so perhaps not "
        "the paper's final numbers",
    ),
}
# What the catalogue's problems and the papers' figures read. The others are for trying `new`.
PAPER_DATASETS = ("sten2023", "sundqvist2024", "aydin2020")


def data_dir() -> Path:
    """`NVC_DATA_DIR`, or else `data` in the user's cache."""
    override = os.environ.get("NVC_DATA_DIR")
    return Path(override).expanduser().resolve() if override else cache_dir() / "data"


@dataclass(frozen=True)
class PublishedFile:
    dataset: str
    file: str
    sha256: str

    @property
    def path(self) -> Path:
        return data_dir() / self.dataset / self.file

    def url(self, host: str) -> str:
        source = SOURCES[self.dataset]
        inside = PurePosixPath(source.repository, source.commit, source.folder, self.file)
        return f"{host.rstrip('/')}/{quote(str(inside))}"

    def state(self) -> str:
        """`ok`, `missing` or `damaged`."""
        if not self.path.is_file():
            return "missing"
        intact = hashlib.sha256(self.path.read_bytes()).hexdigest() == self.sha256
        return "ok" if intact else "damaged"


@cache
def registry() -> tuple[PublishedFile, ...]:
    rows = Path(__file__).with_name("registry.txt").read_text(encoding="utf-8").splitlines()
    entries = []
    for path, sha256 in (row.rsplit(maxsplit=1) for row in rows):
        dataset, _, file = path.partition("/")
        entries.append(PublishedFile(dataset, file, sha256))
    return tuple(entries)


def _files_of(datasets: Iterable[str]) -> list[PublishedFile]:
    names = listed(datasets)
    if (unknown := first(name for name in names if name not in SOURCES)) is not None:
        raise unknown_name("data set", unknown, SOURCES)
    return [entry for entry in registry() if entry.dataset in (names or SOURCES)]


def locate(name: str) -> Path:
    """The verified file whose path ends in `name`, or a MissingDataError that says what to do."""
    depth = len(PurePosixPath(name).parts)
    by_name = {"/".join(e.file.split("/")[-depth:]): e for e in _files_of(PAPER_DATASETS)}
    if name not in by_name:
        raise unknown_name("published file", name, by_name)
    entry = by_name[name]
    state = entry.state()
    if state == "ok":
        return entry.path
    cause = "is missing" if state == "missing" else "is not the published file (wrong checksum)"
    raise MissingDataError(
        f"{entry.path} {cause}. Run `nvc data fetch` to download the published recordings, or set "
        "NVC_DATA_DIR to a folder that has them. Problems also run without them, on made-up "
        "measurements, with `--data synthetic`."
    )


def status(datasets: Iterable[str] = ()) -> pd.DataFrame:
    """One row for each published file, or for those of `datasets`. Nothing is downloaded.

    The columns are `dataset`, `file`, `present` (there, with the right checksum), `state`
    (`ok`, `missing` or `damaged`), `path`, `url`, `licence` and `credit`.
    """
    import pandas as pd

    return pd.DataFrame(
        {
            "dataset": entry.dataset,
            "file": entry.file,
            "present": (state := entry.state()) == "ok",
            "state": state,
            "path": str(entry.path),
            "url": entry.url(HOST),
            "licence": SOURCES[entry.dataset].licence,
            "credit": SOURCES[entry.dataset].credit,
        }
        for entry in _files_of(datasets)
    )


def fetch(mirror: str | None = None, datasets: Iterable[str] = ()) -> pd.DataFrame:
    """Download the files that are missing or damaged (16 MB in all) and return `status()`.

    `datasets` limits it to some, such as ['haxby2001'].
    `mirror`, or else `NVC_DATA_MIRROR`, replaces GitHub's raw-file host; the paths below it and
    the checksums stay the same. A file takes its place only after it has been verified, and a
    damaged one that it replaces is kept beside it.
    """
    import requests

    host = mirror or os.environ.get("NVC_DATA_MIRROR") or HOST
    if not host.startswith(("http://", "https://")):
        raise InputError(
            f"the mirror {host!r} must start with http:// or https://. "
            "To use files in a folder, set NVC_DATA_DIR."
        )
    failures = []
    for entry in _files_of(datasets):
        if entry.state() == "ok":
            continue
        log.info("downloading %s/%s", entry.dataset, entry.file)
        url = entry.url(host)
        try:
            _download(entry, url)
        except (requests.ConnectionError, requests.Timeout, requests.exceptions.InvalidURL):
            failures.append(f"{url}: the server cannot be reached or does not answer")
            break  # the other files would each wait for the same time-out
        except requests.HTTPError as error:
            code = getattr(error.response, "status_code", "with an error")
            failures.append(f"{url}: the server answered {code}")
        except requests.RequestException:
            failures.append(f"{url}: the transfer broke off")
        except ValueError:  # pooch's error for a wrong hash
            failures.append(f"{url}: the file is cut short or not the pinned one (wrong checksum)")
        except OSError as error:
            raise InputError(
                f"cannot write {entry.path} ({error.strerror or error}). "
                "Set NVC_DATA_DIR to a folder that you can write to."
            ) from None
    if failures:
        raise InputError(
            "the download failed:\n  " + "\n  ".join(failures) + "\nVerified files are kept, so "
            "`nvc data fetch` can be run again. Without a network, copy the files that "
            f"`nvc data status` lists into {data_dir()}."
        )
    return status(datasets)


def _download(entry: PublishedFile, url: str) -> None:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    with atomic_file(entry.path) as partial:
        store = pooch.create(
            path=partial.parent,
            base_url="",
            registry={partial.name: f"sha256:{entry.sha256}"},
            urls={partial.name: url},
            retry_if_failed=ATTEMPTS - 1,
        )
        store.fetch(partial.name, downloader=pooch.HTTPDownloader(timeout=TIMEOUT))
        partial.chmod(0o644)  # pooch leaves it private, but a lab may share the folder
        if entry.path.is_file():  # someone may have edited it on purpose
            digest = hashlib.sha256(entry.path.read_bytes()).hexdigest()[:8]
            kept = entry.path.rename(entry.path.with_name(f"{entry.path.name}.damaged-{digest}"))
            log.info("kept the file that had the wrong checksum as %s", kept)
