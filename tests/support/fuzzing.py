"""Odd and damaged files, each made from a seed, and a way to put them to the reader."""

import random
from contextlib import suppress
from functools import cache

from cgbench.data.user.load import load_content
from cgbench.data.user.new_rows import read_new_rows
from cgbench.data.user.options import ReadOptions
from cgbench.errors import InputError

N_SHAPES = 200
ODD = [
    *" \t\n\r,;|:\"'\\#%?{}@.-+e0\0\x0b\x0c\x1a\x1c\x85\xa0\u2028\ufeff²½٣∞é\U0001f600",
    *["", "\r\n", '""', "NA", "nan", "-inf", "1e999", "1e-999", "9" * 30, "1_0", "0x1F", "1,5"],
    *["1.200", "1 000", "(5)", "5-", "$", "5 kg", "3+", "<1", "12:30", "0:1", "qid:1", "4999:1"],
    *["2147483648:1", "-1:1", "2020-02-30", "0000-01-01", "9999-12-31 23:59+99", "1/2/03"],
    *["31 Feb 20", "1997, March", "$2K", "sep=;", "sep=1", "# ", "Unnamed: 0", "Response", "cm"],
    *['{"ImportId":', "@data", "@attribute z real", "@inputs a", "@outputs a,b", "<null>", "{}"],
    *["{0 1}", "'\\ud800'", "'\\9'", "1 ", "1,", "1.", "a ", " ,", ",'", "\\'", " 1:1", "٣:1"],
]
COLUMNS = [
    lambda r: str(r.randrange(100)),
    lambda r: f"{r.gauss(0, 9):.3f}",
    lambda r: f"{r.random():.2f}".replace(".", ","),
    lambda r: f"${r.randrange(10**6):,}",
    lambda r: f"20{r.randrange(10, 30)}-0{r.randrange(1, 10)}-1{r.randrange(10)}",
    lambda r: f"{r.randrange(1, 29)}/{r.randrange(1, 13)}/{r.randrange(100):02} 8:30",
    lambda r: r.choice(["red", "dark blue", "it's", "a,b", "two\nlines"]),
    lambda r: r.choice(["0", "1", "2", "3+", ""]),
    lambda r: f"K{r.randrange(10**5)}",
]
OPTIONS = {
    "header": [True, False],
    "header_rows": [1, 2, 30],
    "skip_rows": [0, 1, 3, 99],
    "separator": [",", "tab", "space", "'", "\\", "é", "1"],
    "encoding": ["utf-8", "utf-16", "latin-1", "shift_jis", "utf-7"],
    "decimal": [".", ","],
    "date_order": ["day-first"],
    "target": ["1", "a", "²"],
    "ignore": [("1",), ("2",)],
    "categorical": [("1",), ("2",)],
    "keep": [("1",)],
    "missing": [("0",), ("red", "")],
}


def text_table(r, cell):
    separator, columns = r.choice(",,;\t| "), r.choices(COLUMNS, k=r.randrange(1, 5))
    rows = [[cell(make(r)) for make in columns] + [cell("pq"[n % 2])] for n in range(16)]
    header = [cell(name) for name in "abcde"[: len(columns) + 1]]
    above = r.choice([[header]] * 4 + [[], [["A title"], header], [["#", *header]], [header] * 2])
    quote = r.choice('""\'')
    return "".join(
        separator.join(quote + c + quote if {separator, "\n"} & set(c) else c for c in row) + "\n"
        for row in above + rows
    )


def libsvm(r, cell):
    def pairs():
        indexes = sorted(r.sample(range(first, 7), r.randrange(5)))
        return [f"{cell(str(at))}:{cell(f'{r.random():.2f}')}" for at in indexes]

    first, query = r.randrange(2), ["qid:3"] * (r.random() < 0.2)
    return "".join(" ".join([cell("-+"[n % 2] + "1"), *query, *pairs()]) + "\n" for n in range(30))


def arff(r, cell):
    kinds = {"real": "1.5", "integer [0, 9]": "3", "string": "'x y'", "{u,'v, w'}": "'v, w'"}
    kinds["date 'yyyy-MM-dd'"] = "2020-01-31"
    chosen, is_sparse = r.choices(list(kinds), k=r.randrange(1, 4)), r.random() < 0.3
    lines = ["% About", "@relation r"]
    lines += [f"@attribute {cell('abc'[at])} {cell(kind)}" for at, kind in enumerate(chosen)]
    lines += ["@attribute y {p,q}", *r.choice([[], ["@inputs a", "@outputs y"]]), "@data"]
    for n in range(16):
        row = [cell(r.choice([kinds[kind]] * 4 + ["?"])) for kind in chosen] + ["pq"[n % 2]]
        sparse = ",".join(f"{at} {value}" for at, value in enumerate(row) if r.random() < 0.8)
        lines.append(f"{{{sparse}}}" if is_sparse else ",".join(row))
    return "\n".join(lines)


GRAMMARS = {"text": text_table, "libsvm": libsvm, "arff": arff}


def odd_text(r, longest):
    """Long runs find the patterns that backtrack."""
    if r.random() < 0.15:
        return r.choice(ODD) + r.choice(ODD) * r.choice([40, longest]) + r.choice(ODD)
    return "".join(r.choices(ODD, k=r.choice([1, 1, 2, 3])))


def mutated(r, text, longest):
    start = r.randrange(min(len(text), r.choice([30, 10**9])) + 1)
    stop = start + r.choice([0, 0, 1, 1, 5, 60, len(text)])
    if r.random() < 0.15 and text:
        return text.replace(r.choice(text), r.choice(ODD), 200)
    middle = r.choice([odd_text(r, longest), odd_text(r, longest), "", text[start:stop] * 2])
    return text[:start] + middle + text[stop:]


def files(grammar, seed, longest=2000):
    """A sound file, the same table with odd cells and damage, and options to read it with."""
    r = random.Random(seed)
    share, shape = r.choice([0, 0, 0.01, 0.03, 0.3]), r.randrange(N_SHAPES)
    sound = GRAMMARS[grammar](random.Random(shape), str)
    text = GRAMMARS[grammar](
        random.Random(shape), lambda cell: odd_text(r, longest) if r.random() < share else cell
    )
    for _ in range(r.randrange(3) + (not share)):
        text = mutated(r, text, longest)
    content = bytearray(text.encode(r.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace"))
    if content and r.random() < 0.05:
        content[r.randrange(len(content))] = r.randrange(256)
    names = r.sample(list(OPTIONS), r.choice([0, 0, 0, 1, 2]))
    return sound.encode(), bytes(content), {name: r.choice(OPTIONS[name]) for name in names}


@cache
def _recipe(content):
    return load_content("sound", content, ReadOptions(), [].append).recipe


def read_both_ways(sound, content, options, path):
    """As training rows and as new rows. Returns how many of the two were not refused."""
    n_read, notes = 0, []
    with suppress(InputError):
        data = load_content("odd", content, ReadOptions(**options), notes.append)
        assert data.features.shape == (len(data.labels), len(data.feature_names))
        n_read += 1
    path.write_bytes(content)
    with suppress(InputError):
        recipe = _recipe(sound)
        needed = [reading.column for reading in recipe.readings[:1]]
        rows = read_new_rows(path, recipe, needed, ReadOptions(**options), notes.append)
        assert all(len(column.values) == rows.count for column in rows.columns.values())
        n_read += 1
    return n_read
