"""Released names, kept for scripts. Nothing in the product imports this."""
