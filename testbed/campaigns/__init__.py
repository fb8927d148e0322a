"""Problems whose verdict is known by other means, and the judges of our answers to them."""
