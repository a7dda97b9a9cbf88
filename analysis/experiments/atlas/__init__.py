"""Where each approximation can be trusted: families of cases, and each method beside the truth on them."""
