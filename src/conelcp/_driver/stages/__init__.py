"""The stages that a strategy can yield. Each runs methods until they have no more to give."""
