"""What each table says. A function takes `Results` and gives `Table`s."""
