"""Write tables of invented customers. new.csv lacks their status, and later.csv is a year on."""

import numpy as np
import pandas as pd

N_KNOWN, N_NEW, N_LATER = 3000, 200, 2000
random = np.random.default_rng(0)


def customers(first_id: int, n_rows: int, unhappy_risk: float) -> pd.DataFrame:
    plan = random.choice(["basic", "family", "pro", "student", "trial"], n_rows)
    months = random.integers(1, 73, n_rows)
    rating = random.choice([1, 2, 3, 4, 5, np.nan], n_rows, p=[0.05, 0.1, 0.2, 0.3, 0.2, 0.15])

    is_unsettled = np.isin(plan, ["student", "trial"]) & (months <= 18)
    is_unhappy = np.isnan(rating) | (rating <= 2)
    risk = 0.02 + np.where(is_unsettled, 0.25 + 0.45 * is_unhappy, unhappy_risk * is_unhappy)

    return pd.DataFrame(
        {
            "customer_id": [f"{first_id + row:05}" for row in range(n_rows)],
            "plan": plan,
            "region": random.choice(["east", "north", "south", "west", ""], n_rows),
            "months": months,
            "rating": pd.array(rating, dtype="Int64"),
            "status": np.where(random.random(n_rows) < risk, "left", "stayed"),
        }
    )


table = customers(1, N_KNOWN + N_NEW, unhappy_risk=0.1)
table[:N_KNOWN].to_csv("customers.csv", index=False)
table[N_KNOWN:].drop(columns="status").to_csv("new.csv", index=False)
customers(len(table) + 1, N_LATER, unhappy_risk=0.2).to_csv("later.csv", index=False)
