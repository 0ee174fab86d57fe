"""`cgbench evaluate`, against scikit-learn's figures on what `predict` writes."""

import io
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cgbench
from scipy import stats
from sklearn import metrics

from cgbench.model.evaluation import page

FIXTURES = ROOT / "tests/fixtures"


def write(name, seed, classes=("bad", "good"), n_rows=600, raised=0.0):
    """Risk rises with `x` and in the town `b`. It is `raised` where both are low."""
    random = np.random.default_rng(seed)
    x, town = random.integers(0, 2, n_rows), random.choice(["a", "b"], n_rows)
    risk = 0.05 + 0.4 * x + 0.3 * (town == "b") + raised * ((x == 0) & (town == "a"))
    others = random.choice(classes[1:], n_rows)
    y = np.where(random.random(n_rows) < risk, classes[0], others)
    table = pd.DataFrame({"x": x, "town": town, "y": y}).astype(object)
    table.to_csv(name, index=False)
    return table


def fit(options="", classes=("bad", "good")):
    table = write("train.csv", 0, classes)
    cgbench(f"fit --dataset train.csv --output m.json --no-estimate --method cart {options}")
    return table


def evaluated(file="later.csv", *more, model="m.json"):
    return json.loads(cgbench("evaluate --format json", model, file, *more).stdout)


def predicted(file="later.csv", model="m.json"):
    written = cgbench("predict --proba --explain", model, file).stdout
    return pd.read_csv(io.StringIO(written), keep_default_na=False)


def said(*arguments):
    return " ".join(cgbench("evaluate", *arguments).stdout.split())


@pytest.mark.parametrize(
    "classes, options",
    [
        (("bad", "good"), "--method dp-star"),
        (("bad", "good"), "--set costs=bad:5"),
        (("bad", "fair", "good"), "--set min_recall=bad:0.95"),
    ],
)
def test_the_figures_are_scikit_learns(classes, options):
    train, later = fit(options, classes), write("later.csv", 1, classes, 400)
    found, answers, y = evaluated(), predicted(), later["y"].astype(str)
    chances, truth = answers.filter(like="probability_"), pd.get_dummies(y).to_numpy(float)
    shares = np.tile(train["y"].value_counts(normalize=True).sort_index(), (len(y), 1))
    skill = 1 - metrics.mean_squared_error(truth, chances) / metrics.mean_squared_error(
        truth, shares
    )

    assert (found["format"], found["rows"], found["warnings"]) == (1, 400, [])
    assert found["confusion"] == metrics.confusion_matrix(y, answers["prediction"]).tolist()
    expected = {
        "accuracy": metrics.accuracy_score(y, answers["prediction"]),
        "auc": metrics.roc_auc_score(truth, chances, average="weighted"),
        "brier_skill": skill,
    }
    for name, value in expected.items():
        low, high = found[f"{name}_interval"]
        assert low < found[name] == pytest.approx(100 * value) and found[name] < high
    assert found["majority_rule"]["label"] == (commonest := train["y"].mode()[0])
    assert found["majority_rule"]["accuracy"] == pytest.approx(100 * np.mean(y == commonest))
    for name, own in zip(classes, found["classes"], strict=True):
        pair = y == name, answers["prediction"] == name
        precision = metrics.precision_score(*pair, zero_division=np.nan)
        assert own["recall"] == pytest.approx(100 * metrics.recall_score(*pair))
        assert own["specificity"] == pytest.approx(100 * metrics.recall_score(*pair, pos_label=0))
        assert own["precision"] == (None if np.isnan(precision) else pytest.approx(100 * precision))

    trained = predicted("train.csv")["rule"]
    assert len(found["leaves"]) == trained.nunique() > 2
    for leaf in found["leaves"]:
        now, then, name = answers["rule"] == leaf["rule"], trained == leaf["rule"], leaf["rate_of"]
        assert name == ("bad" if len(classes) == 2 else leaf["prediction"])
        assert (leaf["rows"], leaf["training_rows"]) == (now.sum(), then.sum())
        assert set(answers["prediction"][now]) == {leaf["prediction"]}
        shares = now.mean(), then.mean(), answers[f"probability_{name}"][now].mean()
        shares += np.mean(y[now] == name), np.mean(train["y"][then] == name)
        keys = "share", "training_share", "predicted_rate", "observed_rate", "training_rate"
        assert [leaf[key] / 100 for key in keys] == pytest.approx(shares)
    p, q = (rules.value_counts().sort_index() for rules in (trained, answers["rule"]))
    assert found["psi"] == pytest.approx(stats.entropy(p, q) + stats.entropy(q, p))


def test_the_cost_and_the_floor_stand_beside_constant_answers():
    fit("--set costs=bad:5 --set min_recall=bad:0.9")
    y = write("later.csv", 1)["y"]
    found, answers = evaluated(), predicted()["prediction"]
    assert found["cost"] == pytest.approx(np.mean((answers != y) * np.where(y == "bad", 5, 1)))
    assert found["majority_rule"]["cost"] == pytest.approx(5 * np.mean(y == "bad"))
    assert found["cheapest_rule"]["cost"] == pytest.approx(np.mean(y == "good"))
    assert [own["floor"] for own in found["classes"]] == [90, None]
    text = said("m.json", "later.csv")
    assert 'missing a "bad" row costs 5' in text and "The floor of 90% is kept." in text
    with Path("later.csv").open("a") as file:
        file.write("1,b,ugly\n")
    assert evaluated()["cost"] == found["cost"] and "cost leaves out" in said("m.json", "later.csv")
    write("later.csv", 1, raised=0.9)
    assert "The floor of 90% is missed." in said("m.json", "later.csv")


def test_only_a_leaf_whose_rate_changed_is_marked():
    fit()
    write("later.csv", 1, n_rows=50_000)  # Such intervals leave out the predicted rates.
    leaves = evaluated()["leaves"]
    ends = np.array([leaf["observed_rate_interval"] for leaf in leaves]).T
    rates = np.array([leaf["predicted_rate"] for leaf in leaves])
    assert ((rates < ends[0]) | (rates > ends[1])).any()
    assert not any(leaf["moved"] for leaf in leaves)
    write("later.csv", 1, raised=0.25)
    moved = [leaf["rule"] for leaf in evaluated()["leaves"] if leaf["moved"]]
    assert moved == ["x <= 0.5 and town is not b"]
    assert "1 of 4 leaves moved" in said("m.json", "later.csv")


def test_weighted_probabilities_are_not_judged_as_real_ones():
    fit("--set class_weight=bad:20")
    write("later.csv", 1)
    found = evaluated()
    assert found["weighted"] and found["brier_skill"] is None and found["auc"] > 70
    assert found["majority_rule"]["label"] == "good"
    assert all(leaf["predicted_rate"] > leaf["observed_rate"] + 10 for leaf in found["leaves"])
    assert not any(leaf["moved"] for leaf in found["leaves"])
    html = said("m.json", "later.csv", "--format", "html")
    assert "probabilities are weighted" in html and "<h2>Calibration" not in html

    stored = json.loads(Path("m.json").read_text())
    del stored["tree"]["counts"]  # as in the first releases
    Path("m.json").write_text(json.dumps(stored))
    older = evaluated()
    assert older["auc"] == found["auc"] and older["psi"] is older["majority_rule"] is None
    assert {(leaf["moved"], leaf["training_share"]) for leaf in older["leaves"]} == {(None, None)}
    for form in ("text", "html"):
        assert "stability index are left out" in said("m.json", "later.csv", "--format", form)


def test_odd_cells_are_counted_and_odd_labels_named():
    fit()
    later = write("later.csv", 1, n_rows=100)
    later.loc[:2, "y"], later.loc[0, "x"] = ["", "?", "NA"], "not read"
    later.loc[3:4, "y"], later.loc[5:9, "x"], later.loc[8:14, "town"] = "ugly", "", "c"
    later.to_csv("later.csv", index=False)
    later[3:].to_csv("labelled.csv", index=False)
    found, answers = evaluated(), predicted("labelled.csv")["prediction"]
    assert found["rows"] == sum(leaf["rows"] for leaf in found["leaves"]) == 97
    assert found["confusion"] == metrics.confusion_matrix([*later["y"][3:]], answers).tolist()
    assert [(own["missing"], own["unseen"]) for own in found["columns"]] == [(5, None), (0, 7)]
    assert any("or missing" in leaf["rule"] for leaf in found["leaves"])
    for form in ("text", "html"):
        text = said("m.json", "later.csv", "--format", form).replace("&#39;", "'")
        assert "2 row(s) have a class that training had not: 'ugly'; they count as wrong" in text
        assert "3 row(s) without a label ('', '?', 'NA') are left out" in text


def test_other_text_in_a_column_of_ticks_is_counted_as_unseen():
    write("train.csv", 0).replace({"a": "", "b": "x"}).to_csv("train.csv", index=False)
    cgbench("fit --dataset train.csv --output m.json --no-estimate --method cart")
    Path("later.csv").write_text("x,town,y\n0,,good\n1,x,bad\n1,maybe,bad\n")
    assert [(own["missing"], own["unseen"]) for own in evaluated()["columns"]][1] == (0, 1)


def test_files_that_cannot_give_every_figure_say_so():
    fit()
    later = write("later.csv", 1)
    text = said("m.json", "train.csv")
    assert "look like the training rows" in text and "Columns in the tree: x, town" in text

    later.rename(columns={"y": "outcome"}).to_csv("other.csv", index=False)
    assert "target column 'y' is missing" in cgbench("evaluate m.json other.csv", code=2).stderr
    assert evaluated("other.csv", "--target", "outcome")["auc"] == evaluated()["auc"]
    for label in ("", "ugly"):
        later.assign(y=label).to_csv("other.csv", index=False)
        refusal = cgbench("evaluate m.json other.csv", code=2).stderr
        assert f"has {label!r}, and none of the model's classes 'bad', 'good'" in refusal
    assert "overwrite" in cgbench("evaluate m.json later.csv --output m.json", code=2).stderr

    later[later["y"] == "good"][:1].to_csv("other.csv", index=False)
    assert evaluated("other.csv")["auc"] is None
    for form in ("text", "html"):
        assert "Every row has the one class" in said("m.json", "other.csv", "--format", form)


@pytest.mark.parametrize(
    "trained, now",
    [
        (("1.000000000000000000e+00", "2.000000000000000000e+00"), ("1", "2")),
        (("0", "1"), ("0,0", "1,0")),
        (("-1", "1"), ("\u22121", "+1")),
        (("False", "True"), ("0", "1")),
        (("big", "small"), ("big.", "small.")),
        (("NA", "EU"), ("NA", "EU")),
        (("none", "some"), ("None", "Some")),
    ],
)
def test_labels_may_be_spelt_another_way(trained, now):
    fit(classes=trained)
    write("same.csv", 1, trained)
    write("later.csv", 1, now)
    found = evaluated()
    assert found["confusion"] == evaluated("same.csv")["confusion"]
    assert (found["rows"], found["warnings"]) == (600, [])


class Parts(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_stands_alone_and_keeps_text_as_text(monkeypatch):
    classes, column = ("<script>$a_{$</script>", "&amp; {{7*7}}"), "</td><i>\x1b[31m"
    for name, seed in (("<u>.csv", 0), ("later.csv", 1)):
        later = write(name, seed, classes).rename(columns={"x": column})
        later.to_csv(name, index=False)
    cgbench("fit --dataset <u>.csv --output m.json --no-estimate --method cart --set costs=3")
    plots, image = [], page._image

    def recorded(draw):
        return image(lambda axes: (draw(axes), plots.append(axes.lines[1:])))

    monkeypatch.setattr(page, "_image", recorded)
    cgbench("evaluate m.json later.csv --output page.html")
    parts = Parts(Path("page.html").read_text("utf-8"))
    assert "svg" in parts.tags and not parts.tags & {"script", "i", "u", "link"}
    assert [link.partition(",")[0] for link in parts.links] == ["data:image/svg+xml;base64"] * 2
    for text in (*classes, "</td><i>", "<u>.csv, 600 rows", "cart at depth 3", "costs={"):
        assert text in parts.text
    assert "\x1b" not in parts.text + cgbench("evaluate m.json later.csv").stdout

    (curve, point), leaves = plots
    answers, is_first = predicted(), later["y"] == classes[0]
    risks = answers[f"probability_{classes[0]}"]
    false, true, _ = metrics.roc_curve(is_first, risks, drop_intermediate=False)
    assert curve.get_xydata() / 100 == pytest.approx(np.column_stack([false, true]))
    rates = (answers["prediction"] == classes[0]).groupby(is_first).mean()
    assert point.get_xydata()[0] / 100 == pytest.approx(rates.to_numpy())
    drawn = sorted(tuple(leaf.get_xydata()[1] / 100) for leaf in leaves)
    assert drawn == pytest.approx(is_first.groupby(risks).mean().reset_index().to_numpy())


@pytest.mark.parametrize(
    "name",
    ["7598bd5/cgh", "7598bd5/dp-plus", "7598bd5/dp-star", "5237ea2/dp-plus", "5237ea2/dp-star"],
)
def test_released_models_are_evaluated(name):
    model = FIXTURES / f"release-{name}.json"
    file, origin = model.with_name("members.csv"), json.loads(model.read_bytes())["origin"]
    found = evaluated(file, model=model)
    assert (found["rows"], np.trace(found["confusion"])) == (
        origin["rows"],
        origin["train_correct"],
    )
    assert found["psi"] == 0 and "training rows" in found["warnings"][-1]
    assert ("not stored" in said(model, file)) == name.startswith("7598bd5")


def test_an_idle_flag_gets_no_advice_that_only_predict_could_follow():
    fit()
    warnings = cgbench("evaluate m.json train.csv --keep x").stderr
    assert "--keep has no effect" in warnings and "--id" not in warnings
