import pycountry
import pytest

from earmark.archive.gazetteer import countries, find_country, neighbours, suggest_country
from earmark.io.spreadsheet import read_sheet
from testbed.support import CORPUS, needs_corpus


def names_around(name, present):
    return [each.name for each in neighbours(find_country(name), list(map(find_country, present)))]


@needs_corpus
def test_each_of_the_papers_countries_is_a_different_one():
    rows = read_sheet(CORPUS / "countries.csv", required=["country"]).rows
    assert len({find_country(row["country"]).code for row in rows}) == 137


def test_iso_codes_and_names_resolve():
    for iso in pycountry.countries:
        for text in (iso.alpha_2, iso.alpha_3.lower(), str(int(iso.numeric)), iso.name):
            assert find_country(text).code == iso.alpha_2


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("The Bahamas", "BS"),
        ("cote d\u2019ivoire", "CI"),
        ("Ivory Coast", "CI"),
        ("U.S.A.", "US"),
        ("St. Lucia", "LC"),
        ("Trinidad & Tobago", "TT"),
        ("Swaziland", "SZ"),
        ("Scotland", "GB"),
        ("NA", "NA"),
    ],
)
def test_everyday_spellings_resolve(text, code):
    assert find_country(text).code == code


def test_an_unknown_name_gets_a_suggestion_not_a_guess():
    assert find_country("Hungry") is find_country("N/A") is find_country("") is None
    assert suggest_country("Hungry").name == "Hungary"
    assert suggest_country("xyzzy") is None


def test_neighbours_share_a_border_at_home():
    present = ["France", "Spain", "Italy", "Poland", "Brazil", "French Guiana"]
    assert names_around("France", present) == ["Spain", "Italy"]
    assert names_around("Brazil", present) == ["French Guiana"]
    by_code = {each.code: each for each in countries()}
    assert all(each.code in by_code[code].borders for each in countries() for code in each.borders)


def test_an_island_has_the_three_nearest_even_across_the_date_line():
    present = ["Samoa", "Fiji", "Tonga", "Vanuatu", "Peru", "Mexico"]
    assert names_around("Samoa", present) == ["Tonga", "Fiji", "Vanuatu"]
