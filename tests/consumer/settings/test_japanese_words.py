import pytest

from consumer.i18n import translated
from consumer.settings import rules
from consumer.settings.model import ConfigError, SinkName
from consumer.settings.receivers import SINK_WORDS
from consumer.settings.value import Environment, Value


def written(text):
    return Value(text, "", Environment({}))


@pytest.mark.parametrize(
    ("read", "text", "japanese", "english"),
    [
        (rules.hazard_in, "特別警報", "`min_severity: 特別警報`", "`min_severity: 特別警報`"),
        (rules.product_in, "レベル４以上", "`min_severity: レベル4`", "is a level"),
        (rules.hazard_in, "暴風警報", "`hazards: [暴風]` と `min_severity: 警報`", "`hazards: [暴風]`"),
        (rules.hazard_in, "ぬぬぬ", "、土砂災害、", ", landslide, "),
    ],
)
def test_an_error_offers_words_of_its_language_and_points_a_level_to_its_key(read, text, japanese, english):
    with pytest.raises(ConfigError) as error:
        read(written(text))
    assert japanese in translated(error.value, "ja") and "heavy_rain" not in translated(error.value, "ja")
    assert english in str(error.value)


@pytest.mark.parametrize("word", ["メール", "Ｅメール", "e-mail"])
def test_mail_may_be_named_as_people_do(word):
    assert written(word).choice(SINK_WORDS) is SinkName.EMAIL
