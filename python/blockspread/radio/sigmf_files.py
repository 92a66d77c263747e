# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata and archives, through the `sigmf` package."""

import json
import re
import sys
import tarfile
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .. import _checks
from .encoding import RAW, Contents, Encoding

ENCODING = RAW["cf32"]
"""Of the files that are written."""

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

_LARGEST_METADATA = 2**27  # bytes


def package() -> Any:
    try:
        import sigmf
    except ImportError as error:
        beside = Path(__file__).parents[3]  # where the command finds its own package
        raise RuntimeError(
            f"SigMF needs the Python packages sigmf and jsonschema ({error}). This installs the "
            f"first and leaves NumPy alone: {sys.executable} -m pip install --no-deps sigmf "
            f"--target {beside}"
        ) from None
    return sigmf


def locate(path: Path, *, archive: bool) -> tuple[Path, int, Contents]:
    """The file that holds the samples, the byte at which they start, and what they are."""
    sigmf = package()
    from jsonschema import ValidationError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the reader names what matters among them
            return _in_archive(sigmf, path) if archive else _in_pair(sigmf, path)
    except (tarfile.TarError, EOFError):
        raise ValueError(f"{path} is truncated, or is not a plain tar archive") from None
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata of {path} is truncated or not JSON: {error}") from None
    except ValidationError as error:
        raise ValueError(f"{path} is not valid SigMF: {error.message:.200}") from None
    except sigmf.error.SigMFError as error:
        raise ValueError(f"{path} is not valid SigMF: {error}") from None
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not valid SigMF: a field is wrong ({error!r})") from None


def _in_archive(sigmf: Any, path: Path) -> tuple[Path, int, Contents]:
    with tarfile.open(path, "r:") as tar:  # the package would unpack a compressed one in memory
        sizes = [member.size for member in tar if member.name.endswith(META)]
    if len(sizes) > 1:  # the package would read the last one only
        raise ValueError(f"{path} holds {len(sizes)} recordings; unpack it with tar, and name one")
    _check_metadata_size(path, sum(sizes))
    recording = sigmf.fromarchive(path, skip_checksum=True)
    return path, recording.data_offset, _contents(recording, path, recording.data_size_bytes)


def _in_pair(sigmf: Any, path: Path) -> tuple[Path, int, Contents]:
    # Not `sigmf.fromfile`, which maps the samples and so cannot open a truncated recording.
    meta = path.with_suffix(META) if path.suffix == DATA else path
    _check_metadata_size(meta, meta.stat().st_size)
    metadata = json.loads(meta.read_bytes())
    recording = sigmf.SigMFFile(metadata)
    contents = _contents(recording, path, None)
    data = sigmf.sigmffile.get_dataset_filename_from_metadata(meta, metadata)
    if data is None:
        raise ValueError(f"{meta} has no samples: {meta.with_suffix(DATA)} is missing")
    start = sum(each.get("core:header_bytes", 0) for each in recording.get_captures())
    start = _checks.whole_number(f"{meta}: core:header_bytes", start, 0, 2**62)
    if trailer := recording.get_global_field("core:trailing_bytes"):
        trailer = _checks.whole_number(f"{meta}: core:trailing_bytes", trailer, 0, 2**62)
        contents = _contents(recording, path, max(0, data.stat().st_size - start - trailer))
    return data, start, contents


def _check_metadata_size(path: Path, size: int) -> None:
    if size > _LARGEST_METADATA:
        raise ValueError(f"{path} has {size} bytes of metadata; the limit is {_LARGEST_METADATA}")


def _contents(recording: Any, path: Path, size: int | None) -> Contents:
    field, captures = recording.get_global_field, recording.get_captures()
    datatype, channels = field("core:datatype"), field("core:num_channels")
    match = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|32))(_[lb]e)?", str(datatype))
    if not match:
        raise ValueError(f"{path} has the unknown core:datatype {datatype!r:.40}")
    faults = [f"is real-valued ({datatype})"] * (match[1] == "r")
    faults += [f"has {channels} channels"] * (channels != 1)
    if faults:
        raise ValueError(f"{path} {' and '.join(faults)}; it must be one channel of I and Q")
    if any(each.get("core:header_bytes") for each in captures[1:]):
        raise ValueError(f"{path} has headers among its samples; only a first one can be skipped")

    def number(name: str, value: Any, low: float) -> float | None:
        return None if value is None else _checks.real_number(f"{path}: {name}", value, low, 1e12)

    ends = [
        each["core:sample_start"] + each.get("core:sample_count", 0)
        for each in recording.get_annotations()
    ]
    order = ">" if match[3] == "_be" else "<"
    return Contents(
        Encoding(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"),
        size,
        fewest_samples=max(ends, default=0) - field("core:offset"),
        rate=number("core:sample_rate", field("core:sample_rate"), 1),
        frequency=number("core:frequency", (captures or [{}])[0].get("core:frequency"), -1e12),
        # The sum is of the whole dataset, which in this case is more than the samples.
        sha512=None if field("core:dataset") else field("core:sha512"),
    )


def annotation(start: int, count: int, comment: str) -> str:
    """Of one frame, as a line of JSON."""
    fields = {"sample_start": start, "sample_count": count, "label": "frame", "comment": comment}
    return json.dumps({f"core:{key}": value for key, value in fields.items()}) + "\n"


def write_metadata(
    path: Path,
    rate: float,
    frequency: float | None,
    sha512: str,
    description: str,
    annotations: Iterable[str],
) -> None:
    """The annotations are copied one by one, since the package would hold them all."""
    recording = package().SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": rate,
            "core:sha512": sha512,
            "core:recorder": "gr-blockspread",
            "core:description": description,
        }
    )
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    recording.validate()
    before, _, after = recording.dumps().rpartition("[]")
    with path.open("w", encoding="utf-8") as file:
        file.write(before + "[")
        for number, line in enumerate(annotations):
            file.write(f"{',' * bool(number)}\n        {line.strip()}")
        file.write(f"\n    ]{after}\n")


def write_archive(path: Path, stem: str, meta: Path, data: Path) -> None:
    """Not the package's, which would first copy the samples to a temporary folder."""

    def plain(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid = member.gid = 0
        member.uname = member.gname = ""
        return member

    with tarfile.open(path, "w", format=tarfile.PAX_FORMAT) as tar:
        tar.add(data, f"{stem}/{stem}{DATA}", filter=plain)
        tar.add(meta, f"{stem}/{stem}{META}", filter=plain)
