"""The checked data of each kind of problem. The layers above pass these to each other."""
