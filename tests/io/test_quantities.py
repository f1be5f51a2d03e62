import numpy as np
import pytest

from mom.errors import InputError
from mom.io.quantities import format_frequency, to_angles, to_bytes, to_frequencies
from mom.runtime.prefixes import format_bytes


@pytest.mark.parametrize(
    ("given", "hertz"),
    [
        ("3e8", [3e8]),
        (" 1.5 ghz ", [1.5e9]),
        ("2.58GHz,300MHz,1e9", [2.58e9, 3e8, 1e9]),
        ("1GHz:1.3GHz:100MHz", [1e9, 1.1e9, 1.2e9, 1.3e9]),
        ("3kHz:1kHz:-1.5kHz", [3e3, 1.5e3]),
        (np.float32(5), [5]),
        (np.array(7.0), [7]),
        ([1e9, "2GHz"], [1e9, 2e9]),
    ],
)
def test_frequencies(given, hertz):
    assert list(to_frequencies(given)) == hertz


@pytest.mark.parametrize(
    "given", ["", "nan", "inf", "-1", "1,", "1GHz:2GHz", "2:1:1", "1:2:0", "1:2:0.5GHz", "5mm", "1_0", [], None, np.nan]
)
def test_nonsense_frequencies(given):
    with pytest.raises(InputError):
        to_frequencies(given)


def test_a_range_includes_its_end_and_has_no_rounding_noise():
    assert to_angles("0:1:0.1") == tuple(n / 10 for n in range(11))
    assert to_angles("-10,0:90:45") == (-10, 0, 45, 90)
    assert to_angles(range(3)) == (0, 1, 2)


def test_sizes():
    assert [to_bytes(text) for text in ("8GB", "1.5 g", "2MiB", 100)] == [8e9, 1.5e9, 2**21, 100]
    assert (format_bytes(999.7e6), format_frequency(10.25e9)) == ("1 GB", "10.25 GHz")


@pytest.mark.parametrize("given", ["0.5", 0.9, "0GB", -1, np.nan])
def test_less_than_a_byte_is_not_taken_for_no_limit(given):
    with pytest.raises(InputError, match="not an amount of memory"):
        to_bytes(given)
