import inspect

import pytest

from glycast.api import GlycastError, compare, questions, read_person
from glycast.settings import DataSettings

READERS = [compare, questions, read_person]
KEYS = sorted(DataSettings.model_fields.keys() - {"path"})


@pytest.mark.parametrize("function", READERS)
def test_every_option_is_in_the_signature(function):
    parameters = inspect.signature(function).parameters
    assert set(KEYS) <= parameters.keys()
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("function", READERS)
def test_each_keyword_reaches_the_setting_of_its_name(function, key):
    with pytest.raises(GlycastError, match=rf"^(data\.)?{key}\b"):
        function("data.csv", **{key: object()})


@pytest.mark.parametrize("function", READERS)
def test_a_misspelt_keyword_gets_the_nearest_name(function):
    with pytest.raises(GlycastError, match=r"timezon: unknown setting \(did you mean 'timezone'"):
        function("data.csv", timezon="UTC")


def test_a_setting_that_is_given_as_a_keyword_is_shown_its_place():
    with pytest.raises(GlycastError, match=r'settings=\{"seed": '):
        compare("data.csv", seed=1)
