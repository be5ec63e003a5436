"""Whether, what and how much to buy, when consumption follows the stock at home."""
