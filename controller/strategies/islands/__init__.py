"""The search for islands, which `default` and `exact` lay over their search for ties."""
