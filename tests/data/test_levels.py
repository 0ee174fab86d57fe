import random

import pytest

from cgbench.data.levels import level_order


@pytest.mark.parametrize(
    "scale",
    [
        "|".join(["<1", *map(str, range(1, 21)), ">20"]),
        "0|1|2|3+",
        "18-29|30-44|45-60|> 60",
        "$0 - $24,999|$25,000 - $49,999|$100,000 - $149,999|$150,000+",
        "Less than $10,000|$10,000 to under $20,000|$200,000 and up",
        "under 5|5 to 9|10\u201314|65 or older",
        "< 1 year|1 year|2 years|10+ years",
        "2|3|4|5more",
        "2|4|more",
        "0-4|5-9|10-14",
        "<=50K|50-100K|100K-1M|over 1M",
        "(-inf, -2.5]|(-2.5, 0.0]|(0.0, 10.0]|(10.0, inf]",
        "[0,10)|[10,200)|[200,1000)",
        "below -5|-5 - -1|0 to 3|at least 4",
        "0,5-1,5|1,5-2|2-10",
        "<5|<10|<100|>=100",
        "up to 9 km|10 km - 19 km|more than 20 km",
        "Age 18 to 24|Age 25 to 29|Age 80 or older",
    ],
)
def test_levels_keep_their_order(scale):
    shuffled = random.Random(0).sample(levels := scale.split("|"), len(levels))
    assert [shuffled[at] for at in level_order(shuffled)] == levels


@pytest.mark.parametrize(
    "names",
    [
        "red|green|blue",
        "1011|2500|9712",
        "+1|+44|+49",
        "0|1|2+|unknown",
        "1-0|2-1|0-3",
        "1-5|2-6|7-9",
        "6 months|1 year|2+ years",
        "A1-2|B3-4|C5-6",
        "2020-01|2020-02|2020-03",
        "1|1.0|2+",
        "depot 1|depot 2|depot 3",
        "10|J|Q",
    ],
)
def test_other_texts_have_none(names):
    assert level_order(names.split("|")) is None
