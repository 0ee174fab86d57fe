"""Write two tables of invented customers: customers.csv with their status, new.csv without it."""

import numpy as np
import pandas as pd

N_KNOWN, N_NEW = 3000, 200
n_rows = N_KNOWN + N_NEW
random = np.random.default_rng(0)

plan = random.choice(["basic", "family", "pro", "student", "trial"], n_rows)
months = random.integers(1, 73, n_rows)
rating = random.choice([1, 2, 3, 4, 5, np.nan], n_rows, p=[0.05, 0.1, 0.2, 0.3, 0.2, 0.15])

is_unsettled = np.isin(plan, ["student", "trial"]) & (months <= 18)
is_unhappy = np.isnan(rating) | (rating <= 2)
risk = 0.02 + 0.25 * is_unsettled + 0.1 * is_unhappy + 0.35 * (is_unsettled & is_unhappy)

table = pd.DataFrame(
    {
        "customer_id": [f"{number:05}" for number in range(1, n_rows + 1)],
        "plan": plan,
        "region": random.choice(["east", "north", "south", "west", ""], n_rows),
        "months": months,
        "rating": pd.array(rating, dtype="Int64"),
        "status": np.where(random.random(n_rows) < risk, "left", "stayed"),
    }
)
table[:N_KNOWN].to_csv("customers.csv", index=False)
table[N_KNOWN:].drop(columns="status").to_csv("new.csv", index=False)
