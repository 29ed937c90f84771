"""From counts to rates and ratios with their intervals, and what plots of those share."""
