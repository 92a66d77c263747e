# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata and archives, through the `sigmf` package."""

import contextlib
import json
import os
import re
import sys
import tarfile
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import IO, Any

from ... import _checks
from .encoding import RAW, Contents, Encoding
from .full_disk import write_all

ENCODING = RAW["cf32"]
"""Of the files that are written."""

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"

Frame = tuple[int, int, str]
"""Its first sample, its length, and a comment."""

_LARGEST_METADATA = 2**27  # bytes


def package() -> Any:
    try:
        import sigmf
    except ImportError as error:
        beside = Path(__file__).parents[4]  # where the command finds its own package
        raise RuntimeError(
            f"SigMF needs the Python packages sigmf and jsonschema ({error}). This installs the "
            f"first and leaves NumPy alone: {sys.executable} -m pip install --no-deps sigmf "
            f"--target {beside}"
        ) from None
    return sigmf


def locate(path: Path, *, archive: bool) -> tuple[Path, int, Contents]:
    """The file that holds the samples, the byte at which they start, and what they are.

    Only the fields that say so must be right. The package's own readers would refuse an
    archive for any slip in its metadata, and a pair whose samples are cut short.
    """
    sigmf = package()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the reader names what matters among them
            return _in_archive(sigmf, path) if archive else _in_pair(sigmf, path)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the metadata of {path} is truncated or not JSON: {error}") from None
    except sigmf.error.SigMFError as error:
        raise ValueError(f"{path} is not valid SigMF: {error}") from None
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not valid SigMF: a field is wrong ({error!r})") from None


def _in_archive(sigmf: Any, path: Path) -> tuple[Path, int, Contents]:
    members = _members(path)
    names = [name for name in members if name.suffix == META]
    if not names:
        raise ValueError(f"{path} holds no {META} file")
    if len(names) > 1:
        raise ValueError(f"{path} holds {len(names)} recordings; unpack it with tar, and name one")
    meta = members[names[0]]
    recording = _parse(sigmf, path, meta.offset_data, meta.size)
    name = names[0].with_name(_dataset_name(recording, names[0]))
    datasets = [member for each, member in members.items() if each.suffix == DATA]
    data = members.get(name, datasets[0] if len(datasets) == 1 else None)
    if data is None:
        raise ValueError(f"{path} has no samples: {name} is missing")
    start, contents = _contents(recording, path, data.size)
    return path, data.offset_data + start, contents


def _members(path: Path) -> dict[PurePosixPath, tarfile.TarInfo]:
    """The regular files, each of which lies whole within the archive."""
    members, size = {}, path.stat().st_size
    try:
        with tarfile.open(path, "r:") as tar:
            for member in tar:
                # A negative size would lead tarfile round in circles.
                if member.issparse() or not 0 <= member.size <= size - member.offset_data:
                    raise tarfile.ReadError
                name = PurePosixPath(member.name)
                if member.isfile() and not name.name.startswith("._"):  # macOS's attributes
                    members[name] = member
    except (tarfile.TarError, ValueError, IndexError, OverflowError, MemoryError, RecursionError):
        raise ValueError(f"{path} is truncated, or is not a plain tar archive") from None
    return members


def _in_pair(sigmf: Any, path: Path) -> tuple[Path, int, Contents]:
    meta = path.with_suffix(META) if path.suffix == DATA else path
    recording = _parse(sigmf, meta, 0, meta.stat().st_size)
    data = meta.with_name(_dataset_name(recording, meta))
    exists = os.path.isfile(data)  # noqa: PTH113, as Path's raises on a name that is too long
    start, contents = _contents(recording, path, data.stat().st_size if exists else 0)
    if not exists:
        raise ValueError(f"{meta} has no samples: {data!s:.300} is missing")
    return data, start, contents


def _dataset_name(recording: Any, meta: PurePath) -> str:
    """SigMF keeps a dataset beside its metadata, so any folders in its name are left off."""
    given = PureWindowsPath(recording.get_global_field("core:dataset") or "").name
    return given or meta.with_suffix(DATA).name


def _parse(sigmf: Any, path: Path, start: int, size: int) -> Any:
    if size > _LARGEST_METADATA:
        raise ValueError(f"{path} has {size} bytes of metadata; the limit is {_LARGEST_METADATA}")
    with path.open("rb") as file:
        file.seek(start)
        content = file.read(size)
    try:
        metadata = json.loads(content)
    except UnicodeDecodeError:  # a comment typed in another code page is no reason to refuse
        metadata = json.loads(content.decode("utf-8-sig", "replace"))
    if not isinstance(metadata, dict):
        raise ValueError(f"{path} is not valid SigMF: its metadata is not a JSON object")
    return sigmf.SigMFFile(metadata)


def _contents(recording: Any, path: Path, size: int) -> tuple[int, Contents]:
    """Of a dataset of `size` bytes, with the byte at which its samples start."""
    field, captures = recording.get_global_field, recording.get_captures()
    datatype, channels = field("core:datatype"), field("core:num_channels")
    match = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|32))(_[lb]e)?", str(datatype))
    if not match:
        raise ValueError(f"{path} has the unknown core:datatype {datatype!r:.40}")
    faults = [f"is real-valued ({datatype})"] * (match[1] == "r")
    faults += [f"has {channels!r:.40} channels"] * (channels != 1)
    if faults:
        raise ValueError(f"{path} {' and '.join(faults)}; it must be one channel of I and Q")
    if any(each.get("core:header_bytes") for each in captures[1:]):
        raise ValueError(f"{path} has headers among its samples; only a first one can be skipped")

    def number(name: str, value: Any, low: float) -> float | None:
        return None if value is None else _checks.real_number(f"{path}: {name}", value, low, 1e12)

    def count(fields: Any, name: str) -> int:
        return _checks.whole_number(f"{path}: {name}", fields.get(name) or 0, 0, 2**63)

    info, first = recording.get_global_info(), (captures or [{}])[0]
    header, trailer = count(first, "core:header_bytes"), count(info, "core:trailing_bytes")
    if (header or trailer) and header + trailer >= size:
        raise ValueError(f"{path} has no samples: its header and trailer take all {size} bytes")
    ends = [
        count(each, "core:sample_start") + count(each, "core:sample_count")
        for each in recording.get_annotations()
    ]
    order = ">" if match[3] == "_be" else "<"
    return header, Contents(
        Encoding(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"),
        size - header - trailer,
        fewest_samples=max(ends, default=0) - count(info, "core:offset"),
        rate=number("core:sample_rate", field("core:sample_rate"), 1),
        frequency=number("core:frequency", first.get("core:frequency"), -1e12),
        # The sum is of the whole dataset, which may be more than the samples.
        sha512=None if header or trailer else field("core:sha512"),
    )


def write_metadata(
    file: IO[bytes],
    rate: float,
    frequency: float | None,
    description: str,
    sha512: str | None,
    frames: Iterable[Frame],
) -> None:
    """The annotations are written one by one, since the package would hold them all."""
    recording = package().SigMFFile(
        global_info={
            "core:datatype": "cf32_le",
            "core:sample_rate": rate,
            "core:recorder": "gr-blockspread",
            "core:description": description,
        }
        | ({"core:sha512": sha512} if sha512 else {})
    )
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    recording.validate()
    before, _, after = recording.dumps().rpartition("[]")
    write_all(file, f"{before}[".encode())
    for number, (start, count, comment) in enumerate(frames):
        note = {"sample_start": start, "sample_count": count, "label": "frame", "comment": comment}
        line = json.dumps({f"core:{key}": value for key, value in note.items()})
        write_all(file, f"{',' * bool(number)}\n        {line}".encode())
    write_all(file, f"\n    ]{after}\n".encode())


def member_header(stem: str, suffix: str, size: int) -> bytes:
    """Of a file in an archive. It is always of one length, to be rewritten once `size` is known."""
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    # From 8 GiB the size needs a record of its own. Below, a comment takes the same room.
    member.pax_headers = {"size": f"{size:020}"} if size >= 2**33 else {"comment": " " * 17}
    return member.tobuf(tarfile.PAX_FORMAT)


@contextlib.contextmanager
def last_member(file: IO[bytes], stem: str) -> Iterator[None]:
    """What is written meanwhile becomes the metadata of the archive whose samples end here.

    So the samples are never copied, as the package would, and need no room twice.
    """
    write_all(file, bytes(-file.tell() % tarfile.BLOCKSIZE))
    place = file.tell()
    write_all(file, member_header(stem, META, 0))
    start = file.tell()
    yield
    size = file.tell() - start
    write_all(file, bytes(-size % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    file.seek(place)
    write_all(file, member_header(stem, META, size))
