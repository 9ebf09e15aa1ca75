"""From information bits to noisy LLRs."""
