import pytest

from earmark.errors import EarmarkError
from earmark.stream.capture.devices import Device, choose_input, find_again


def inputs(*names):
    return [Device(at, name, "ALSA", 2, 48000, name == "Built-in") for at, name in enumerate(names)]


DESK = inputs("Scarlett 2i2", "Built-in", "Scarlett 2i2 USB", "Zoom H5")


@pytest.mark.parametrize(("wanted", "index"), [("", 1), ("2", 2), ("zoom", 3), ("scarlett 2I2", 0)])
def test_an_input_is_chosen_by_number_or_name(wanted, index):
    assert choose_input(wanted, DESK).index == index


@pytest.mark.parametrize(
    ("wanted", "message"),
    [("tascam", "no input matches.*3 Zoom H5"), ("5", "no input matches"), ("scar", "several")],
)
def test_a_doubtful_name_is_refused(wanted, message):
    with pytest.raises(EarmarkError, match=message):
        choose_input(wanted, DESK)


def test_a_replugged_input_is_found_under_its_new_number():
    assert find_again(DESK[3], DESK, inputs("Zoom H5", "Built-in")).index == 0


def test_a_lost_input_is_not_mistaken_for_its_twin():
    twins = inputs("USB Audio", "USB Audio")
    assert find_again(twins[0], twins, inputs("USB Audio")) is None
    assert find_again(twins[1], twins, inputs("Built-in", "USB Audio", "USB Audio")).index == 2
