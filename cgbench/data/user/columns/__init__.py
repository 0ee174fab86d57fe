"""From named columns to numbers: what each column holds, and which one is the target."""
