"""The engines. Each takes a `Problem` and a `Goal`, and none knows a method's name."""
