"""The learners: arrays in, a `Tree` out. They import only `cgbench.trees`."""
