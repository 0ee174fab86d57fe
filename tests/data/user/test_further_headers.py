"""Rows between the header and the data, in training and among new rows."""

import io

import pandas as pd
import pytest
from helpers import ROOT
from reading import binary, read, told

from cgbench.data.user.new_rows import read_new_rows
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

N = 14
AGES = "".join(f"{20 + n},{'yn'[n % 2]},{'pq'[n > 6]}\n" for n in range(N))
WORDS = "".join(f"{'ab'[n % 2]},{'cd'[n % 3 > 0]},{'pq'[n > 6]}\n" for n in range(N))
MEASURES = "".join(f"{150 + n},{n % 5}.5,{'pq'[n > 6]}\n" for n in range(N))
TICKS = "".join(f"{'Tea' * (n % 2)},{'yn'[n % 2]},{'pq'[n > 6]}\n" for n in range(N))
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{n}""}}"' for n in range(3))
NAMES = "Q1,Q2,Q3\n"
FURTHER = {
    "Qualtrics": (f"Age,1,Plan\n{IMPORT_IDS}\n", AGES),
    "questions": ('"How old are you, in years?",Do you smoke?,Which plan?\n', AGES),
    "questions above words": ("Which side?,Which size?,Plan\n", WORDS),
    "long names": ("Age of the member,Smoker,Plan\n", AGES),
    "long names above words": ("Side,Size,Plan\n", WORDS),
    "SurveyMonkey": ("Open-Ended Response,Response,Response\n", AGES),
    "tick boxes": ("Tea,Response,Response\n", TICKS),
    "one word": (",Antwort,Antwort\n", AGES),
    "units": ("cm,kg,\n", MEASURES),
    "one unit": ("[kg/m2],,\n", MEASURES),
    "signs": ("°C,%,-\n", MEASURES),
    "names and units": ("Height,Weight,Group\nm,10^3/uL\n", MEASURES),
    "the header again": (NAMES, MEASURES),
}


@pytest.fixture
def new_rows(tmp_path):
    def count(training, content, **options):
        (path := tmp_path / "new.csv").write_text(content)
        recipe, notes = read(training).recipe, []
        needed = [reading.column for reading in recipe.readings]
        found = read_new_rows(path, recipe, needed, ReadOptions(**options), notes.append)
        return found.count, "\n".join(map(str, notes))

    return count


def test_a_surveys_second_header_is_no_class(new_rows):
    content = (ROOT / "tests/fixtures/two_headers.csv").read_text()
    data, said = told(content)
    assert (len(data.labels), len(data.class_names)) == (200, 2)
    assert "skipped line 2 ('Answer Answer')" in said
    assert new_rows(content, content)[0] == 200
    assert new_rows(content, "RespondentID,tea\n,Answer\n7,Yes\n")[0] == 1


@pytest.mark.parametrize("form", FURTHER)
def test_further_rows_are_skipped_aloud(form, new_rows):
    further, body = FURTHER[form]
    content, n_further = NAMES + further + body, further.count("\n")
    (data, said), plain = told(content), read(NAMES + body)
    assert (data.recipe, data.labels.tolist()) == (plain.recipe, plain.labels.tolist())
    assert said.count("skipped line") == n_further
    count, said = new_rows(content, content)
    assert (count, said.count("skipped line")) == (N, n_further)


def test_also_in_a_workbook_below_a_title_and_beside_an_index():
    frame = pd.read_csv(io.StringIO(NAMES + "cm,kg,\n" + MEASURES))
    for content in (binary(frame.to_excel), "Our members\n" + frame.to_csv()):
        assert read(content).features.tolist() == read(NAMES + MEASURES).features.tolist()


@pytest.mark.parametrize("row", ["abc,2.5,p", "cm,kg,p", "abc,2.5,r", "abc,,", "n.d.,unknown,r"])
def test_a_stray_word_makes_no_header(row, new_rows):
    content = f"{NAMES}{row}\n{MEASURES}"
    assert "skipped" not in told(content, categorical=("Q1", "Q2"))[1]
    with pytest.raises(InputError, match="line 2"):
        new_rows(NAMES + MEASURES, content)


@pytest.mark.parametrize("row", ["e,c,r", ",,r", "Other,Other,Other", "e,f,p", "e,,r"])
def test_a_first_row_of_rare_categories_is_data(row, new_rows):
    content = f"{NAMES}{row}\n{WORDS}"
    assert len(read(content).labels) == N + 1
    assert new_rows(NAMES + WORDS, content)[0] == N + 1


@pytest.mark.parametrize("row", ["e,f", "e,e", ",", "Why?,f"])
def test_a_new_row_of_unseen_categories_gets_its_prediction(row, new_rows):
    assert new_rows(NAMES + WORDS, f"Q1,Q2\n{row}\na,c\n")[0] == 2


def test_a_doubtful_row_is_kept_with_a_warning_and_the_user_has_the_last_word():
    doubtful, sure = f"{NAMES}Side,,Plan\n{WORDS}", f"{NAMES}Side,Size,Plan\n{WORDS}"
    assert "give --header-rows 2" in told(doubtful)[1]
    assert len(read(doubtful, header_rows=2).labels) == N
    assert len(read(sure, header_rows=1).labels) == N + 1


@pytest.mark.parametrize("options", [{"header_rows": 0}, {"header_rows": 2, "header": False}])
def test_impossible_numbers_of_header_rows(options):
    with pytest.raises(InputError, match="--header-rows"):
        ReadOptions(**options)


@pytest.mark.parametrize("title", ["Members, by age, 2020\n\n", "2020,,\n", "#,our,members\n"])
def test_a_title_as_wide_as_the_table_gives_no_names(title, new_rows):
    content = f"{title}height,weight,group\n{MEASURES}"
    assert read(content).feature_names == ("height", "weight")
    assert new_rows(content, content)[0] == N
