"""Each public function of these modules that returns a `Table` is a suite of `run.py`."""
