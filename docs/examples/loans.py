"""Write two tables of invented loans: loans.csv with their outcome, applicants.csv without it."""

import numpy as np
import pandas as pd

N_KNOWN, N_NEW = 4000, 200
n_rows = N_KNOWN + N_NEW
random = np.random.default_rng(0)

income = (random.lognormal(10.6, 0.45, n_rows) / 500).round().astype(int) * 500
debt_ratio = random.beta(2, 4, n_rows).round(2)
late_payments = random.poisson(0.5, n_rows)
home = random.choice(["mortgage", "own", "rent"], n_rows)

log_odds = -4.4 - 1.4 * np.log(income / 40_000) + 4 * debt_ratio + 0.8 * late_payments
risk = 1 / (1 + np.exp(-log_odds - 0.4 * (home == "rent")))

table = pd.DataFrame(
    {
        "loan_id": [f"L{number:05}" for number in range(1, n_rows + 1)],
        "income": income,
        "debt_ratio": debt_ratio,
        "late_payments": late_payments,
        "home": home,
        "outcome": np.where(random.random(n_rows) < risk, "bad", "good"),
    }
)
table[:N_KNOWN].to_csv("loans.csv", index=False)
table[N_KNOWN:].drop(columns="outcome").to_csv("applicants.csv", index=False)
