import pytest

from earmark.errors import EarmarkError
from earmark.stream.capture.devices import Device, choose_input, distinct_inputs, find_again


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


def test_an_alsa_card_is_found_under_a_new_card_number_but_never_as_its_twin():
    one, two, three = (f"UMC202HD: USB Audio (hw:{card},0)" for card in (1, 2, 3))
    alone, twins = inputs(one), inputs(one, two)
    assert find_again(alone[0], alone, inputs("Built-in", three)).name == three
    assert find_again(twins[0], twins, inputs(two, three)).name == three
    assert find_again(twins[0], twins, inputs(one)).name == one
    assert find_again(twins[0], twins, inputs(two)) is None


LINE, MICROPHONE = "Analogue 1 + 2 (Focusrite Scarlett USB)", "Microphone Array (Realtek)"
WINDOWS = [
    Device(index, name, host, 2, 48000, False)
    for index, (name, host) in enumerate(
        [
            ("Microsoft Sound Mapper - Input", "MME"),
            (LINE[:31], "MME"),
            (LINE, "Windows DirectSound"),
            (MICROPHONE, "Windows WASAPI"),
            (LINE, "Windows WASAPI"),
            ("Speakers (Focusrite Scarlett USB) [Loopback]", "Windows WASAPI"),
            ("Analogue 1 + 2 (wc4800_8210)", "Windows WDM-KS"),
        ]
    )
]


def test_windows_lists_each_input_once():
    assert [device.name for device in distinct_inputs(WINDOWS)] == [MICROPHONE, LINE]
    assert distinct_inputs(WINDOWS[:2]) == WINDOWS[:2]


@pytest.mark.parametrize(
    ("wanted", "index"),
    [("", 3), ("scarlett", 4), (LINE[:31], 4), ("1", 1), ("scarlett directsound", 2)],
)
def test_windows_prefers_wasapi_and_other_hosts_can_be_named(wanted, index):
    assert choose_input(wanted, WINDOWS).index == index
