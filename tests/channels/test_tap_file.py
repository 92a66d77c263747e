# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.blockspread.channels.tap_file import read_taps

TAPS = [[0.5 + 0.25j, -0.125j, 1], [-0.75, 0.5 - 0.5j, 0.002 + 1j]]
CSV = "0.5+0.25j,-0.125j,1\n-0.75,0.5-0.5j,2e-3+1j\n"
PAIRS = "0.5,0.25,0,-0.125,1,0\n-0.75,0,0.5,-0.5,0.002,1\n"
FIRST, SECOND = CSV.splitlines()


def read(folder, content):
    path = folder / "taps.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return [row.tolist() for row in read_taps(path)]


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace("j", "i"),
        CSV.upper(),
        CSV.replace(",", ";"),
        CSV.replace(",", "\t"),
        CSV.replace(",", " , "),
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace("\n", "\r"),
        CSV.encode("utf-16"),
        CSV.replace("\n", ",,\n") + ",,,\n\n",
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace("-", "\u2212"),
        "sep=;\n" + CSV.replace(",", ";"),
        "h0,h1,h2\n" + CSV,
        "tap 0;tap 1;tap 2\n" + CSV.replace(",", ";"),
        "Measured in room 12 on Monday\n\ntap0,tap1,tap2\n" + CSV,
        f"# caf\xe9, 20 MHz\n{FIRST}  # near\n% far\n{SECOND}".encode("cp1252"),
        f"user,h0,h1,h2\n0,{FIRST}\n1,{SECOND}",
        f"near,{FIRST}\nfar,{SECOND}",
        f",0,1,2\n0,{FIRST}\n1,{SECOND}",  # pandas
        "0,1,2\n" + CSV,
        '"0.5+0.25j","-0.125j","1"\n"-0.75","0.5-0.5j","0.002+1j"',
        "0.5+0.25j 0-0.125j 1\n  -0.75   0.5-0.5j   2e-3+1j",
        "0.5 + 0.25i  0 - 0.125i  1 + 0i\n-0.75 + 0i  0.5 - 0.5i  0.002 + 1i",  # Octave
        f"h = [{FIRST};\n     {SECOND}];",
        f"[[{FIRST}],\n [{SECOND}]]",
        "(0.5,0.25) (0,-0.125) (1,0)\n(-0.75,0) (0.5,-0.5) (0.002,1)",  # C++
        "0.5+j0.25,-j0.125,1\n-0.75,0.5-0.5*j,0.002+j",
        "re0,im0,re1,im1,re2,im2\n" + PAIRS,
        "re0,im0,re1,im1,re2,im2\nV,V,V,V,V,V\n" + PAIRS,
        "# re0,im0,re1,im1,re2,im2\n" + PAIRS,
        "tapRe0,tapIm0,tapRe1,tapIm1,tapRe2,tapIm2\n" + PAIRS,
        f"terminal,h0,h1,h2\n0,{FIRST}\n1,{SECOND}",
        *(
            f"{header}{near},{FIRST}\n{far},{SECOND}"
            for header in ("", "user,h0,h1,h2\n", "user #,h0,h1,h2\n", "#,h0,h1,h2\n")
            for near, far in [
                ("bench; left", "bench right"),
                ("bench\tleft", "bench right"),
                ("UE #1", "UE #2"),
                ("UE # 1", "UE#2"),
                ("#1", "#2"),
                ('"#1; north"', "#2"),
                ("#1 north", "#2: south"),
                ('"#1"', '"a, #2"'),
                ("1st floor", "2nd floor"),
                ("load 5 %", "a//b"),
            ]
        ),
        f"a;b {FIRST.replace(',-', ' 0-').replace(',', ' ')}\nc {SECOND.replace(',', ' ')}",
        f"{FIRST}\n#1,2,3\n{SECOND} # was 3,4",
        f"h0,h1,h2,user\n{FIRST},0\n{SECOND},1",
        f"h0,h1,h2,terminal\n{FIRST},UE #1\n{SECOND},UE #2",
        f"no,name,h0,h1,h2\n1,UE #1,{FIRST}\n2,UE #2,{SECOND}",
        f"{FIRST},near\n{SECOND},far",
        f"{FIRST}\n{SECOND},behind a wall; door shut",
        f"user,h0,h1,h2,remarks\na,{FIRST},\nb,{SECOND},3.5 m away, 2, or so",
        f"user,h0,h1,h2,notes\na,{FIRST},12\nb,{SECOND}",
        f"Ann,lab,{FIRST},near,door open\nBob,hall,{SECOND},far,door shut",
        "re0,im0,re1,im1,re2,im2,comment\n" + PAIRS.replace("\n", ",line of sight\n", 1),
        str(np.array(TAPS)),
        "I0,Q0,I1,Q1,I2,Q2\n" + PAIRS,
        "h0_real,h0_imag,h1_real,h1_imag,h2_real,h2_imag\n" + PAIRS,
    ],
)
def test_ways_of_saving_the_same_taps(content, tmp_path):
    assert read(tmp_path, content) == TAPS


@pytest.mark.parametrize("save", [np.save, np.savetxt, lambda *a: np.savetxt(*a, delimiter=",")])
def test_what_numpy_saves(save, tmp_path):
    with (tmp_path / "taps").open("wb") as file:
        save(file, np.array(TAPS))
    assert [row.tolist() for row in read_taps(tmp_path / "taps")] == TAPS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1", [[1]]),
        ("1, j", [[1, 1j]]),
        ("real,imag\n0.5,0.2\n0.3,-0.1", [[0.5 + 0.2j, 0.3 - 0.1j]]),
        ("tap,re,im\n0,0.5,0.2\n1,0.3,-0.1", [[0.5 + 0.2j, 0.3 - 0.1j]]),
        ("user,re,im\n0,0.5,0.2\n1,0.3,-0.1", [[0.5 + 0.2j], [0.3 - 0.1j]]),
        ("Ann,0.5j,near the door\nBob,1,0.5,far", [[0.5j], [1, 0.5]]),
        ("1 -0.5\n1\n0 0 1", [[1, -0.5], [1], [0, 0, 1]]),
        ("0,1\n1,0", [[0, 1], [1, 0]]),
        ("1,0.5\n1,0.7", [[1, 0.5], [1, 0.7]]),
    ],
)
def test_short_real_and_ragged_rows(content, expected, tmp_path):
    assert read(tmp_path, content) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no taps"),
        ("# nothing\nh0,h1\n", "no taps"),
        ("1\n0.5\n0.2", "single column is ambiguous"),
        ("0.5 -0.2j 0.1", "'0.5 -0.2j' is ambiguous"),
        ("1,2;3,4", "comma in '1,2' is ambiguous"),
        ("0.5,0.2;0.1,0.3", "ambiguous"),
        (f"0,{FIRST}\n1,{SECOND}", "first column .* is ambiguous"),
        ("user,tap,re,im\n0,0,1,0\n0,1,1,0", "each needs one row"),
        ("h1,h0\n1,0.5", "put the taps in order"),
        ("1,(0.5)", "is it negative"),
        ("h0,h1,user\n1,0.5,1\n1,0.2,0", "each needs one row, in order"),
        ("1,#N/A\n1,#N/A", "'#N/A' is not a number"),
        ("h0,h1\n1,about 0.5", "'about 0.5' is not a number"),
        ("1,0.5 V\n1,0.2 V", "'0.5 V' is not a number"),
        ("a,1,0\nb,0,1\nTotal,1,1", "line 3 is a 'Total'"),
        ("1,O.5", "'O.5' is not a number"),
        ("user,h0,h1\nnear,1,0.5\nfar", "line 3 has no taps"),
        ("user0,user1\n1,0.5\n1,0.2", "column 'user0'"),
        ("hr0,hi0,hr1,hi1\n1,0,0.5,0", "parts of complex ones"),
        ("1.0D+00 5.0D-01\n1 0.5", "line 1: '1.0D.00' is not a number"),
        ("h0,h1,gain\n1,0.5,3", "column 'gain'"),
        ("mag0,phase0\n1,0.5", "column 'mag0'"),
        ("[[1, 0.5], [1, 0.2]]", "each user a line"),
        ("1,0.5\n1,oops", "line 2: 'oops' is not a number"),
        ("1,0.5\n1,#N/A", "line 2: '#N/A' is not a number"),
        ("1,,0.5", "line 1: a cell is empty"),
        ("1,0.5\n1,nan", r"user 1's taps\[1\] is .*nan"),
        ("1,0.5\n0,0", "user 1's taps are all zero"),
        (b"PK\3\4\0\0", "neither text nor .npy"),
        (b"\x93NUMPY\1\0", "not a whole .npy"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(content, message, tmp_path):
    with pytest.raises(ValueError, match=f"taps.csv: .*{message}"):
        read(tmp_path, content)


@given(st.lists(st.text('01.,;j-+ e"(#[]\t', max_size=12), max_size=4))
def test_any_text_gives_taps_or_a_value_error(tmp_path_factory, lines):
    try:
        rows = read(tmp_path_factory.mktemp("taps"), "\n".join(lines))
    except ValueError:
        return
    assert rows
    assert all(np.isfinite(row).all() and np.any(row) for row in rows)
