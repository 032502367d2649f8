"""A stored sentence outlives its rewording."""

import json
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest

from pipeline.model import language
from pipeline.store import sentences
from tests.sites import upload_section, with_a_silent_piezometer
from tests.web.catalogue import stored_sentences

JUMP = "It jumps at {}, as if knocked. Give it a new baseline there, or confirm that reading."
STORED = JUMP.format("2026-03-01")


@pytest.fixture
def reword(monkeypatch):
    def in_a_later_release(old, new, former_wordings=()):
        entries = dict.fromkeys(language.catalogue().by_wording.values())
        later = language.Catalogue(
            [
                replace(one, english=new, former_wordings=former_wordings) if one.english == old else one
                for one in entries
            ]
        )
        monkeypatch.setattr(sentences, "catalogue", lambda: later)
        monkeypatch.setattr(language, "catalogue", lambda _: later)
        return language.Translator("zh")

    return in_a_later_release


def test_it_is_read_as_it_was_written():
    document = {"reason": f"SP {{1}}: {STORED}", "notes": ['A "quoted" \\ remark'], "value": 1.5}
    assert sentences.loads(sentences.with_keys(document)) == document


def test_a_reworded_sentence_is_read_in_the_new_words_and_in_chinese(reword):
    document = {"reason": f"SP-1: {STORED}", "conditions": [{"settled_by": STORED, "waiver": {"reason": STORED}}]}
    stored, in_chinese = sentences.with_keys(document), language.translator("zh")(STORED)
    chinese = reword(JUMP, "It was knocked on {}.")
    read = sentences.loads(stored)
    assert read["reason"] == "SP-1: It was knocked on 2026-03-01."
    assert read["conditions"] == [{"settled_by": "It was knocked on 2026-03-01.", "waiver": {"reason": STORED}}]
    assert chinese(read["conditions"][0]["settled_by"]) == in_chinese != STORED


def test_a_former_wording_keeps_its_translation(reword):
    in_chinese = language.translator("zh")(STORED)
    assert reword(JUMP, "It was knocked on {}.", (JUMP,))(STORED) == in_chinese != STORED


def test_every_sentence_that_can_be_stored_has_a_key_of_its_own():
    entries = set(language.catalogue().by_wording.values())
    assert sorted(stored_sentences() - {one.english for one in entries if one.key}) == []
    assert len(language.catalogue().by_key) == sum(one.key is not None for one in entries)


def test_what_the_releases_stored_without_keys_still_has_its_chinese():
    released = json.loads((Path(__file__).parents[1] / "releases" / "sentences.json").read_text("utf-8"))
    assert len(released) > 500 and [text for text in released if text not in language.catalogue().by_wording] == []


def test_the_database_holds_the_keys_and_the_api_gives_the_text(service, site):
    verdict = upload_section(site, with_a_silent_piezometer()).result("safety", "A")
    query = """SELECT result, summary FROM results JOIN standings USING (subject_id, project_id)
               JOIN projects ON projects.id = project_id WHERE key = %s AND analysis = 'safety'
               ORDER BY results.id DESC"""
    with psycopg.connect(service.database_url) as connection:
        documents = connection.execute(query, [site.key]).fetchone()
    for document in documents:
        (keyed,) = (one for one in document[sentences.KEYS] if one["text"] == verdict["next_lift"]["reason"])
        assert keyed["values"][0] == "PZ" and keyed["values"][1]["key"] == "last_reading_too"
    assert sentences.KEYS not in json.dumps([verdict, site.items("/uploads"), site.items("/events")])
