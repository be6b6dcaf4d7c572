"""From labelled nights to the best integer model that fits a budget."""
