"""What a report says about a VAR, beyond the sections that both families share."""
