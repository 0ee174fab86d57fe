from xml.etree import ElementTree

import numpy as np
import pytest

from cgbench.trees import Branch, Tree
from cgbench.trees.export import to_dot, to_svg, to_text


def tree_of(root, labels):
    rows, labels = np.arange(float(len(labels)))[:, None], np.array(labels)
    return Tree.from_branches(root, rows, labels, np.ones(len(labels)), labels.max() + 1)


def boxes(svg):
    """Each node's lines of text, its frame, and the parts of its bar."""
    for node in ElementTree.fromstring(svg).iterfind("{*}g"):
        frame, *bar = node.iterfind("{*}rect")
        yield [text.text for text in node.iterfind("{*}text")], frame, bar


@pytest.fixture
def stump():
    return tree_of(Branch(0, 5.5, None, None), [0, 0, 0, 0, 0, 1, 1, 1])


def test_each_node_shows_its_share_of_the_rows_and_of_the_classes(stump):
    seen = {}
    for lines, _, bar in boxes(to_svg(stump, ["x"], ["ok", "bad"])):
        widths = np.array([float(part.get("width")) for part in bar])
        seen[" / ".join(lines)] = widths / widths.sum()
    assert seen == {
        'x <= 5.5 / 100% of rows; 38% "bad"': pytest.approx([5 / 8, 3 / 8], abs=0.001),
        'predict "ok" / 5 of 6 rows correct / 75% of rows': pytest.approx(
            [5 / 6, 1 / 6], abs=0.001
        ),
        'predict "bad" / 2 of 2 rows correct / 25% of rows': pytest.approx([1]),
    }
    assert r"x <= 5.5\n100% of rows; 38% \"bad\"" in to_dot(stump, ["x"], ["ok", "bad"])


def test_classes_called_yes_and_no_do_not_read_as_answers(stump):
    assert (
        to_text(stump, ["x"], ["No", "Yes"]).splitlines()[1]
        == '|- yes: predict "No" (5 of 6 rows correct)'
    )
    titles = {lines[0] for lines, _, _ in boxes(to_svg(stump, ["x"], ["no", "yes"]))}
    assert titles == {"x <= 5.5", 'predict "no"', 'predict "yes"'}


@pytest.mark.parametrize("classes", [("no", "yes"), ("False", "True"), ("0", "1")])
def test_a_share_says_that_it_is_of_a_class(stump, classes):
    assert f"38% &quot;{classes[1]}&quot;<" in to_svg(stump, ["x"], classes)


@pytest.mark.parametrize("seed", range(5))
def test_boxes_lie_apart_and_within_the_picture(seed):
    rng = np.random.default_rng(seed)

    def branch(low, high):
        if high - low < 2 or (rng.random() < 0.2 and high - low < 20):
            return None
        cut = rng.integers(low + 1, high)
        return Branch(0, cut - 0.5, branch(low, cut), branch(cut, high))

    tree = tree_of(branch(0, 30), rng.permutation(30) % 14)
    svg = to_svg(tree, ["long name " * 9 * seed], ["c " * rng.integers(1, 40) for _ in range(14)])
    size = [int(ElementTree.fromstring(svg).get(side)) for side in ("width", "height")]
    cover = np.zeros(np.array(size) // 2, np.int8)
    for _, frame, _ in boxes(svg):
        x, y, width, height = (int(frame.get(key)) // 2 for key in ("x", "y", "width", "height"))
        assert cover[x : x + width, y : y + height].shape == (width, height)
        cover[x : x + width, y : y + height] += 1
    assert cover.max() == 1
