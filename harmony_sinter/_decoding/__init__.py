"""What every decoder shares: settings, input checks, batching and results."""
