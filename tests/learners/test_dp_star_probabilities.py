"""`dp-star` on rare classes, under weights, with many categories, and where teaching hurts."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, cgbench
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.model_selection import train_test_split

from cgbench import DPStarTreeClassifier
from cgbench.learners.dp_star.points import Points

CASES = ROOT / "tests/fixtures/cases"


def case(name):
    frame = pd.read_csv(CASES / f"{name}.csv")
    return frame.iloc[:, :-1], frame.iloc[:, -1]


def star(depth=3, **settings):
    return DPStarTreeClassifier(depth, random_state=0, **settings)


def rules(name, options=""):
    line = f"fit --no-estimate --output m.json {options} --dataset"
    return cgbench(line, CASES / f"{name}.csv").stdout


def test_a_rare_class_gets_a_split_that_separates_its_risks():
    features, labels = case("rare")
    model = star().fit(features, labels)
    assert set(model.predict(features)) == {"fine"}
    assert 66 <= float(re.match(r"wear <=? ([\d.]+)", text := model.export_text())[1]) <= 74
    risk = model.predict_proba(features)[:, 0]
    assert risk[features.wear <= 66].mean() == pytest.approx(0.01, abs=0.005)
    assert risk[features.wear > 74].mean() == pytest.approx(0.14, abs=0.02)
    assert text.count('% chance of "broke")') == model.tree_.n_leaves == model.get_n_leaves() > 1


def test_the_objective_accuracy_has_no_use_for_that_split():
    assert (
        rules("rare", "--set objective=accuracy") == 'predict "fine" (1902 of 2000 rows correct)\n'
    )


def test_weights_buy_no_slivers_and_leaves_show_rows():
    text = rules("slivers", "--set class_weight=balanced")
    assert any(0.75 < float(cut) < 0.85 for cut in re.findall(r"a <=? ([\d.]+)", text))
    sizes = [int(size) for size in re.findall(r"\(\d+ of (\d+) rows", text)]
    assert (sum(sizes), min(sizes) >= 10) == (1500, True)


@pytest.mark.parametrize("n_odd", [1, 2])
def test_balancing_a_class_of_a_row_or_two_does_not_drown_the_others(n_odd):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(3000, 3))
    labels = (features[:, 0] + 2 * rng.normal(size=3000) > 0).astype(int)
    labels[:n_odd] = 2
    model = star(2, class_weight="balanced").fit(features[:1500], labels[:1500])
    assert model.score(features[1500:], labels[1500:]) > 0.55  # The best rule gets 0.65.


def test_on_crisp_codes_it_does_without_its_teachers():
    features, labels = case("coded_makers")
    halves = [train_test_split(features, labels, train_size=0.5, random_state=s) for s in range(5)]
    models = [star(4).fit(train, known) for train, _, known, _ in halves]
    scores = [model.score(half[1], half[3]) for model, half in zip(models, halves, strict=True)]
    assert np.mean(scores) >= 0.98
    # The teachers are kept only where their pupil gets every training row right too.
    for model, (train, _, known, _) in zip(models, halves, strict=True):
        assert model.details_["made_rows"] == 0 or model.score(train, known) == 1


def test_repeated_rows_show_how_noisy_the_labels_are():
    def unexplained(sizes):
        sizes = np.array(sizes)
        points = Points(np.arange(len(sizes))[:, None], sizes * 1.0, sizes)
        return points.unexplained(np.full(sizes.shape, 0.5))

    assert unexplained([[1, 0], [0, 1]]) == 1
    # Nine equal rows and an even guess give the tenth 0.95, where the guess alone gives 0.5.
    assert unexplained([[10, 0], [0, 10]]) == pytest.approx((0.05 / 0.5) ** 2)
    assert unexplained([[5, 5], [5, 5]]) == 1


def risky_rows(rng, n_rows):
    features = rng.normal(size=(n_rows, 6))
    risk = 1 / (1 + np.exp(2.8 - 1.2 * features[:, 0] - 0.8 * (features[:, 1] > 0.5)))
    return features, rng.random(n_rows) < risk


@pytest.mark.parametrize("objective", ["auto", "brier"])
def test_its_probabilities_rank_new_rows_and_are_calibrated(objective):
    rng = np.random.default_rng(0)
    train, (features, labels) = risky_rows(rng, 2000), risky_rows(rng, 50_000)
    model = star(objective=objective).fit(*train)
    risk, leaves = model.predict_proba(features)[:, 1], model.apply(features)
    observed = pd.Series(labels).groupby(leaves).transform("mean")
    assert np.abs(observed - risk).mean() < 0.025
    assert roc_auc_score(labels, risk) > 0.75
    plain = star(objective="accuracy").fit(*train).predict_proba(features)[:, 1]
    assert brier_score_loss(labels, risk) < brier_score_loss(labels, plain)


def test_rare_categories_buy_no_training_accuracy():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=900), "code": rng.integers(250, size=900)})
    frame["code"] = frame["code"].astype(str).astype("category")
    model = star().fit(frame, (frame.x > 0) ^ (rng.random(900) < 0.25))
    assert "code" not in model.export_text()


def test_one_test_takes_half_of_400_towns():
    rng = np.random.default_rng(0)
    towns = rng.integers(400, size=40_000)
    frame = pd.DataFrame({"x": rng.normal(size=40_000), "town": [f"t{n}" for n in towns]})
    model = star().fit(frame, (towns % 2 == 0) ^ (rng.random(40_000) < 0.1))
    assert ((model.predict(frame) == (towns % 2 == 0)).all(), model.get_n_leaves()) == (True, 2)


def test_an_unknown_objective_is_refused():
    done = cgbench("fit --dataset iris --output m.json --set objective=auc", code=2)
    assert "auto, accuracy, brier" in done.stderr
