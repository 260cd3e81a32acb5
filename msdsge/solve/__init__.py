"""First-order solution and its diagnosis."""
