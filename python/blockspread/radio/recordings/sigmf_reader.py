# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF, as a pair of files or an archive.

Only the fields that describe the samples must be right. The `sigmf` package's own readers refuse
an archive for any slip in its metadata and a pair whose samples are cut short, and they expand a
compressed archive into memory.
"""

import contextlib
import io
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from ... import _checks
from . import archives
from .contents import Contents, chunks
from .encoding import Encoding
from .sigmf_files import DATA, META, MOST_CHANNELS

_LARGEST_METADATA = 2**27  # bytes

Fields = dict[str, Any]


def read_archive(file: io.BufferedReader, path: Path, faults: list[str]) -> Contents:
    members = archives.members(file, path, faults)
    names = [name for name in members if name.suffix == META]
    if not names:
        raise ValueError(f"{path} holds no {META} file")
    if len(names) > 1:
        raise ValueError(f"{path} holds {len(names)} recordings; unpack it, and name one")
    metadata = _parse(members[names[0]].open(), members[names[0]].size, path)
    name = names[0].parent / _dataset_name(metadata, names[0])
    datasets = [member for each, member in members.items() if each.suffix == DATA]
    data = members.get(name, datasets[0] if len(datasets) == 1 else None)
    if data is None:
        raise ValueError(f"{path} has no samples: {name!s:.300} is missing")
    return _contents(metadata, path, data.open(), data.size, faults)


@contextlib.contextmanager
def read_pair(path: Path, faults: list[str]) -> Iterator[tuple[Contents, list[Path]]]:
    """Also gives the two files."""
    meta = path.with_suffix(META) if path.suffix == DATA else path
    with meta.open("rb") as file:
        metadata = _parse(file, meta.stat().st_size, path)
    data = meta.parent / _dataset_name(metadata, meta)
    if not os.path.isfile(data):  # noqa: PTH113, as Path's raises on a name that is too long
        _contents(metadata, path, io.BufferedReader(io.BytesIO()), 2**80, [])  # its faults first
        raise ValueError(f"{meta} has no samples: {data!s:.300} is missing")
    with data.open("rb") as file:
        yield _contents(metadata, path, file, data.stat().st_size, faults), [meta, data]


def _parse(file: io.BufferedReader, size: int, path: Path) -> Fields:
    if size > _LARGEST_METADATA:
        raise ValueError(f"{path} has {size} bytes of metadata; the limit is {_LARGEST_METADATA}")
    content = file.read(size)
    try:
        try:
            metadata = json.loads(content, strict=False)
        except UnicodeDecodeError:  # a comment typed in another code page is no reason to refuse
            metadata = json.loads(content.decode("utf-8-sig", "replace"), strict=False)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the metadata of {path} is truncated or not JSON: {error}") from None
    if not isinstance(metadata, dict):
        raise ValueError(f"{path} is not valid SigMF: its metadata is not a JSON object")
    if not isinstance(metadata.get("global"), dict):
        raise ValueError(f"{path} is not valid SigMF: its metadata has no object 'global'")
    return metadata


def _dataset_name(metadata: Fields, meta: PurePath) -> str:
    """SigMF keeps a dataset beside its metadata, so any folders in its name are left off."""
    given = metadata["global"].get("core:dataset")
    name = PureWindowsPath(given).name if isinstance(given, str) else ""
    return name or meta.with_suffix(DATA).name


def _objects(metadata: Fields, name: str) -> list[Fields]:
    listed = metadata.get(name)
    return [x for x in (listed if isinstance(listed, list) else [listed]) if isinstance(x, dict)]


def _number(fields: Fields, name: str, low: float, high: float) -> float | None:
    """None if it is missing or odd. Some writers put their numbers in quotes."""
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        if low <= (value := float(fields[name])) <= high:
            return value
    return None


def _index(fields: Fields, name: str) -> int:
    return int(_number(fields, name, 0, 2**63) or 0)


def _layout(info: Fields, path: Path) -> tuple[Encoding, int]:
    """And the number of channels."""
    datatype, channels = info.get("core:datatype"), info.get("core:num_channels") or 1
    match = re.fullmatch(r"([rc])(f32|f64|[iu](?:8|16|32))(_[lb]e)?", str(datatype).lower())
    if not match:
        raise ValueError(f"{path} has the unknown core:datatype {datatype!r:.40}")
    is_real = match[1] == "r"
    if is_real or channels not in range(1, MOST_CHANNELS + 1):
        wrong = [f"is real-valued ({datatype})"] * is_real
        wrong += [f"has {channels!r:.40} channels"] * (channels != 1)
        raise ValueError(
            f"{path} {' and '.join(wrong)}; it must have 1 to {MOST_CHANNELS} channels of I and Q"
        )
    order = ">" if match[3] == "_be" else "<"
    return Encoding(f"{order}{match[2][0]}{int(match[2][1:]) // 8}"), int(channels)


def _contents(
    metadata: Fields, path: Path, file: io.BufferedReader, size: int, faults: list[str]
) -> Contents:
    """Of a dataset of `size` bytes, at whose start the file stands."""
    info, captures = metadata["global"], _objects(metadata, "captures") or [{}]
    encoding, channels = _layout(info, path)
    rate = _number(info, "core:sample_rate", 1, 1e12)
    if rate is None and info.get("core:sample_rate"):
        _checks.real_number(f"{path}: core:sample_rate", info["core:sample_rate"], 1, 1e12)

    def byte_count(fields: Fields, name: str) -> int:
        given = _index(fields, name) or fields.get(name) or 0
        return _checks.whole_number(f"{path}: {name}", given, 0, 2**63)

    captures.sort(key=lambda each: _index(each, "core:sample_start"))
    starts = [_index(each, "core:sample_start") for each in captures]
    headers = [byte_count(each, "core:header_bytes") for each in captures]
    others = sum(headers) + (trailer := byte_count(info, "core:trailing_bytes"))
    if others and headers[0] + trailer >= size:
        raise ValueError(f"{path} has no samples: its header and trailer take all {size} bytes")
    offset = _index(info, "core:offset")
    origin = offset if offset <= starts[0] else 0  # writers differ on whether indices include it
    ends = [(start - origin) * channels * encoding.size for start in starts[1:]]

    def data() -> Iterator[bytes]:
        done, left = 0, size - trailer
        for header, end in zip(headers, [*ends, size], strict=True):
            left -= sum(map(len, chunks(file, min(header, left))))
            count = yield from chunks(file, min(end - done, left))
            done, left = done + count, left - count

    centres = [_number(each, "core:frequency", -1e12, 1e12) for each in captures]
    known = list(dict.fromkeys(centre for centre in centres if centre is not None))
    if len(known) > 1:
        faults.append(f"{path} changes its centre frequency; the first one is used")
    annotated = [
        _index(each, "core:sample_start") + _index(each, "core:sample_count") - offset
        for each in _objects(metadata, "annotations")
    ]
    # The sum is of the whole dataset, which may be more than the samples.
    sha512 = None if others else re.fullmatch("[0-9a-f]{128}", str(info.get("core:sha512")).lower())
    return Contents(
        encoding,
        data(),
        channels,
        fewest_samples=max([*annotated, starts[-1] - origin if len(starts) > 1 else 0]),
        rate=rate,
        frequency=next(iter(known), None),
        sha512=sha512[0] if sha512 else None,
    )
