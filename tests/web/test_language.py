from pipeline.model.language import translator
from tests.web.catalogue import wanted_texts

chinese = translator("zh")


def test_every_text_has_a_translation_with_the_same_values():
    assert sorted(wanted_texts() - chinese.catalogue.by_wording.keys()) == []
    assert [
        text for text, entry in chinese.catalogue.by_wording.items() if text.count("{}") != entry.translated.count("{}")
    ] == []


def test_a_stored_sentence_is_matched_back_to_its_template():
    assert chinese("Not imported, no value: rows 3-4.") == "未导入，没有数值：第 3-4 行。"
    assert chinese("A sentence {0} that nobody wrote.") == "A sentence {0} that nobody wrote."
    assert "至" not in chinese("SP-7: Its last reading is too old to decide on. Read it, or retire it.")
