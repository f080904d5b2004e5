"""Every table and figure of the paper, and new results beside them. Run `python -m wlmc.reproduce`."""
