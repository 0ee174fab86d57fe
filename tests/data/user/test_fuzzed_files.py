"""Whatever a file holds, it is read or refused: no traceback, and no hang."""

import pytest
from fuzzing import GRAMMARS, files, read_both_ways
from reading import read

from cgbench.errors import InputError

N_FILES = {"text": 20, "libsvm": 60, "arff": 30}
LONG = 130_000


@pytest.mark.parametrize("grammar", GRAMMARS)
def test_damaged_files_are_read_or_refused(grammar, tmp_path):
    seeds = range(N_FILES[grammar])
    n_read = sum(read_both_ways(*files(grammar, seed), tmp_path / str(seed)) for seed in seeds)
    assert 0 < n_read < 2 * len(seeds)


# A pattern that backtracks would take many minutes on each of these.
def test_a_line_of_open_quotes():
    with pytest.raises(InputError, match="limit of 5,000"):
        read(",'a" * 500_000)


def test_long_row_names_that_start_like_fractions():
    rows = "".join(f"0.{'1' * LONG}x{n},{n % 5},{n % 2}\n" for n in range(12))
    assert read("a,y\n" + rows).feature_names == ("a",)


@pytest.mark.parametrize(("start", "letter", "n_values"), [("", "A", 40), ("<", "1", 3)])
def test_long_words_among_numbers(start, letter, n_values):
    cells = [*(n % n_values for n in range(40)), *(start + letter * LONG + end for end in "!#&")]
    with pytest.raises(InputError, match="holds numbers, but line 42"):
        read("a,y\n" + "".join(f"{cell},{n % 2}\n" for n, cell in enumerate(cells)))


def test_one_line_of_separators_does_not_fill_the_memory():
    rows = "a,y\n" + "1,p\n2,q\n" * 250
    assert len(read(rows + "3,p" + "," * 1_900_000).labels) == 501
    with pytest.raises(InputError, match="limit of 5,000"):
        read(rows + "," * 1_900_000 + "p")
